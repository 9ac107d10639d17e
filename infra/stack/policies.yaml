  # ---- Rights that several roles share. What a function may write is stated with the function, in
  # one statement, so that a single condition covers every key of a transaction.

  Starts:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: ["secretsmanager:GetSecretValue"]
            Resource: !Ref RootSecret
          {%- for setting in self.secrets(Scope::All) %}
          - !If
            - {{ setting.parameter() }}IsArn
            - {Effect: Allow, Action: ["secretsmanager:GetSecretValue"], Resource: !Ref {{ setting.parameter() }}{{ "}" }}
            - !Ref AWS::NoValue
          {%- endfor %}
          - Effect: Allow
            Action: ["dynamodb:GetItem"]
            Resource: !GetAtt AccountsTable.Arn
            Condition:
              ForAllValues:StringLike:
                dynamodb:LeadingKeys: ["keys#*"]
          # A last line of log, while the stack is rolled back or deleted, would make the group again.
          # It would then outlive the stack, and its name would fail the next deploy.
          - Effect: Deny
            Action: ["logs:CreateLogGroup"]
            Resource: "*"

  ReadsAccounts:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: {{ function::actions(ACCOUNT_READS) }}
            Resource: !GetAtt AccountsTable.Arn
            Condition:
              ForAllValues:StringLike:
                dynamodb:LeadingKeys: {{ function::keys(ACCOUNT_READS) }}

  CountsRequests:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: ["dynamodb:UpdateItem", "dynamodb:GetItem"]
            Resource: !GetAtt CountersTable.Arn

  KeepsHistory:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: {{ function::actions(HISTORY_WRITES) }}
            Resource: !GetAtt AccountsTable.Arn
            Condition:
              ForAllValues:StringLike:
                dynamodb:LeadingKeys: {{ function::keys(HISTORY_WRITES) }}

  CreatesFirstKey:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: ["dynamodb:PutItem"]
            Resource: !GetAtt AccountsTable.Arn
            Condition:
              ForAllValues:StringLike:
                dynamodb:LeadingKeys: ["keys#*"]
          # The same functions record a change of REQUIRE_MFA, which is kept with the list of providers.
          - Effect: Allow
            Action: ["dynamodb:GetItem", "dynamodb:PutItem"]
            Resource: !GetAtt AccountsTable.Arn
            Condition:
              ForAllValues:StringLike:
                dynamodb:LeadingKeys: ["directory#*"]
