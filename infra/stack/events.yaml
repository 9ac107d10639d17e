  # ---- Events. A function of their own, so that a dead receiver holds up no mail.

{{ self.function(EVENT_SENDER) }}
            - !If
              - HasEventBus
              - Effect: Allow
                Action: ["events:PutEvents"]
                Resource: !If [EventBusIsName, !Sub "arn:${AWS::Partition}:events:${AWS::Region}:${AWS::AccountId}:event-bus/${EventBus}", !Ref EventBus]
              - !Ref AWS::NoValue
            # Lambda reads the stream under this role.
            - Effect: Allow
              Action: ["dynamodb:DescribeStream", "dynamodb:GetRecords", "dynamodb:GetShardIterator"]
              Resource: !GetAtt AccountsTable.StreamArn
            - Effect: Allow
              Action: ["dynamodb:ListStreams"]
              Resource: "*"
      Timeout: {{ postern_functions::workers::mailer::TIMEOUT_SECS }}
      EventInvokeConfig: {MaximumRetryAttempts: 0}
      Events:
        Sweep: {Type: Schedule, Properties: {Schedule: rate(5 minutes)}}
    Condition: SendsEvents

  EventStream:
    Type: AWS::Lambda::EventSourceMapping
    Condition: SendsEvents
    Properties:
      FunctionName: !Ref EventSenderFunction
      EventSourceArn: !GetAtt AccountsTable.StreamArn
      StartingPosition: TRIM_HORIZON
      BatchSize: 25
      FilterCriteria:
        Filters:
          - Pattern: '{"eventName": ["INSERT", "MODIFY"], "dynamodb": {"Keys": {"pk": {"S": [{"prefix": "event#"}]}}}}'
      # An event stays in the outbox until it is delivered, and the sweep tries again.
      MaximumRetryAttempts: 0

  UndeliveredEventsAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: SendsEvents
    Properties:
      AlarmDescription: Events are not reaching their receiver. See `postern events list`.
      Namespace: !Sub Postern/${AWS::StackName}
      MetricName: UndeliveredEvents
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  UndeliveredEventsMetric:
    Type: AWS::Logs::MetricFilter
    Condition: SendsEvents
    Properties:
      LogGroupName: !Ref Logs
      FilterPattern: '{ $.event = "events_waiting" || $.event = "event_dead" }'
      MetricTransformations:
        - {MetricNamespace: !Sub "Postern/${AWS::StackName}", MetricName: UndeliveredEvents, MetricValue: "1"}
