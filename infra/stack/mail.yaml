  # ---- Mail

{{ self.function(MAILER) }}
            # The sweep finishes erasing deleted users. It can remove their items, and write none.
            - Effect: Allow
              Action: ["dynamodb:Query", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["session#*", "history#*", "spent#erasure:*"]
            # Any identity, since it may be the address or a domain above it, and the sandbox checks
            # the recipient's as well. The condition keeps it to our sender.
            - Effect: Allow
              Action: ["ses:SendEmail"]
              Resource: !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
              Condition:
                StringEqualsIgnoreCase:
                  ses:FromAddress: !Ref MailDefaultSender
            - Effect: Allow
              Action: ["ses:SendEmail"]
              Resource: !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/${MailConfigurationSet}
            {%- for setting in self.secrets(Scope::Mailer) %}
            - !If
              - {{ setting.parameter() }}IsArn
              - {Effect: Allow, Action: ["secretsmanager:GetSecretValue"], Resource: !Ref {{ setting.parameter() }}{{ "}" }}
              - !Ref AWS::NoValue
            {%- endfor %}
            # Lambda reads the stream, and fills the dead-letter queue, under this role.
            - Effect: Allow
              Action: ["dynamodb:DescribeStream", "dynamodb:GetRecords", "dynamodb:GetShardIterator"]
              Resource: !GetAtt AccountsTable.StreamArn
            - Effect: Allow
              Action: ["dynamodb:ListStreams"]
              Resource: "*"
            - Effect: Allow
              Action: ["sqs:SendMessage"]
              Resource: !GetAtt DeadLetterQueue.Arn
      # A sweep stops by itself before this. One that fails is not repeated, since the next is soon.
      Timeout: {{ postern_functions::workers::mailer::TIMEOUT_SECS }}
      EventInvokeConfig: {MaximumRetryAttempts: 0}
      Environment:
        Variables:
          SES_CONFIGURATION_SET: !Ref MailConfigurationSet
          {%- for setting in self.variables(Scope::Mailer) %}
          {{ setting.name }}: !Ref {{ setting.parameter() }}
          {%- endfor %}
      Events:
        # Retries whatever is still in the outbox, so mail follows an outage by itself.
        Sweep: {Type: Schedule, Properties: {Schedule: rate(5 minutes)}}

  # Not a SAM event, which would let the role read every stream in the account.
  OutboxStream:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref MailerFunction
      EventSourceArn: !GetAtt AccountsTable.StreamArn
      StartingPosition: TRIM_HORIZON
      BatchSize: 10
      FilterCriteria:
        Filters:
          - Pattern: '{"eventName": ["INSERT", "MODIFY"], "dynamodb": {"Keys": {"pk": {"S": [{"prefix": "mail#"}]}}}}'
      FunctionResponseTypes: [ReportBatchItemFailures]
      # Few, since a retry holds up the shard and the sweep tries again anyway.
      MaximumRetryAttempts: 2
      DestinationConfig:
        OnFailure: {Destination: !GetAtt DeadLetterQueue.Arn}

  DeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600

  MailConfigurationSet:
    Type: AWS::SES::ConfigurationSet

  MailFeedbackTopic:
    Type: AWS::SNS::Topic

  MailFeedbackTopicPolicy:
    Type: AWS::SNS::TopicPolicy
    Properties:
      Topics: [!Ref MailFeedbackTopic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: ses.amazonaws.com}
            Action: sns:Publish
            Resource: !Ref MailFeedbackTopic
            Condition:
              StringEquals:
                AWS:SourceAccount: !Ref AWS::AccountId

  MailFeedbackDestination:
    Type: AWS::SES::ConfigurationSetEventDestination
    DependsOn: MailFeedbackTopicPolicy
    Properties:
      ConfigurationSetName: !Ref MailConfigurationSet
      EventDestination:
        Enabled: true
        MatchingEventTypes: [bounce, complaint]
        SnsDestination: {TopicARN: !Ref MailFeedbackTopic}

{{ self.function(MAIL_FEEDBACK) }}
      Events:
        Feedback: {Type: SNS, Properties: {Topic: !Ref MailFeedbackTopic}}
