  # ---- For the operator's other APIs. This API does not invoke it, so it may name this API.

{{ self.function(AUTHORIZER) }}
      Environment:
        Variables:
          PUBLIC_URL: &api-url !If
            - HasPublicUrl
            - !Ref PublicUrl
            - !If
              - HasDomain
              - !Sub "https://${DomainName}"
              - &gateway-url !If
                - IsRest
                - !Sub "https://${Api}.execute-api.${AWS::Region}.amazonaws.com/prod"
                - !Sub "https://${HttpApi}.execute-api.${AWS::Region}.amazonaws.com"

  AuthorizerPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref AuthorizerFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:*/authorizers/*
