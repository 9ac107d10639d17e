{#- The hand-written frame of template.yaml, in Askama's syntax. `make template` fills it in. -#}
{% if archive.is_some() -%}
# Deploys the functions that are zipped beside it. Made by `postern template --archive`.
{%- else -%}
# Made by `make template`. To change it, edit infra/stack, the functions in
# functions/src/function.rs, or the settings in shared/src/services/settings/declared.rs.
{%- endif %}
AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Postern, an authentication service in your own AWS account.

Metadata:
  AWS::CloudFormation::Interface:
    ParameterGroups:
      {%- for section in self.parameter_sections() %}
      - Label: {default: {{ section[0].section }}}
        Parameters: [{% for setting in section %}{{ setting.parameter() }}{% if !loop.last %}, {% endif %}{% endfor %}]
      {%- endfor %}
      - Label: {default: The stack}
        Parameters: [Gateway, Architecture, MaxMemory, DomainName, CertificateArn, HostedZoneId, RequireApiKey, ApiRate, LoginRate, MailingRate, AlarmEmail, LogRetentionDays]

Parameters:
  {%- for section in self.parameter_sections() %}
  # ---- {{ section[0].section }}
  {%- for setting in section %}
  {{ setting.parameter() }}:
    {%- for line in parameter::properties(setting) %}
    {{ line }}
    {%- endfor %}
  {%- endfor %}
{% endfor %}
  # ---- The stack
  Gateway:
    Description: The kind of API. http costs less and has no API keys. A switch changes the execute-api URL, and with it the issuer and the domain of passkeys.
    Type: String
    Default: rest
    AllowedValues: [rest, http]
  Architecture:
    Description: The processor that the functions were built for.
    Type: String
    Default: {{ self.architectures()[0] }}
    AllowedValues: [{{ self.architectures().join(", ") }}]
  MaxMemory:
    Description: The most memory for any function, in MB. Some new accounts allow only 512. Less memory means a slower login.
    Type: String
    Default: "{{ Memory::Hashing.megabytes() }}"
    AllowedValues: [{% for cap in MEMORY_CAPS %}"{{ cap }}"{% if !loop.last %}, {% endif %}{% endfor %}]
  DomainName:
    Description: A custom domain for the API, such as auth.example.com. Choose it before launch.
    Type: String
    Default: ""
  CertificateArn:
    Description: The custom domain's ACM certificate, in this region.
    Type: String
    Default: ""
  HostedZoneId:
    Description: A Route 53 zone in which to create the custom domain's record.
    Type: String
    Default: ""
  RequireApiKey:
    Description: Ask for the usage plan's key in X-Api-Key. Pages, emailed links, keys and health never need it.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  ApiRate:
    Description: Requests a second to any one method, from all callers together. Under RequireApiKey, also the total for all keyed routes.
    Type: Number
    Default: 500
    MinValue: 1
  LoginRate:
    Description: Requests a second to each login route, from all callers together.
    Type: Number
    Default: 100
    MinValue: 1
  MailingRate:
    Description: Requests a second to each route with which anyone can cause an email, from all callers together.
    Type: Number
    Default: 20
    MinValue: 1
  AlarmEmail:
    Description: An email address to subscribe to the alarms. Confirm the email that SNS sends.
    Type: String
    Default: ""
  LogRetentionDays:
    Description: How long the log is kept.
    Type: Number
    Default: 30
    AllowedValues: [7, 14, 30, 60, 90, 180, 365, 731]

Rules:
  DomainNeedsCertificate:
    RuleCondition: !Not [!Equals [!Ref DomainName, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref CertificateArn, ""]]
        AssertDescription: DomainName needs a CertificateArn in this region.
  KeyNeedsRest:
    RuleCondition: !Equals [!Ref RequireApiKey, "true"]
    Assertions:
      - Assert: !Equals [!Ref Gateway, rest]
        AssertDescription: RequireApiKey needs Gateway=rest, since an HTTP API has no API keys.
  CallbacksNeedSecret:
    RuleCondition: !Or [!Not [!Equals [!Ref WebhookUrl, ""]], !Not [!Equals [!Ref SignUpHookUrl, ""]], !Not [!Equals [!Ref TokenHookUrl, ""]]]
    Assertions:
      - Assert: !Not [!Equals [!Ref WebhookSecret, ""]]
        AssertDescription: A webhook or a hook needs a WebhookSecret.
  HidingNeedsVerification:
    RuleCondition: !Equals [!Ref HideAccounts, "true"]
    Assertions:
      - Assert: !Not [!Contains [[camel, flask], !Ref Compat]]
        AssertDescription: HideAccounts cannot hold with camel or flask, whose sign-up returns tokens.

Mappings:
  # Each class of function's memory, under each MaxMemory.
  Memory:
    {%- for cap in MEMORY_CAPS %}
    "{{ cap }}": {FirstKey: {{ Memory::FirstKey.megabytes().min(cap.clone()) }}, Hashing: {{ Memory::Hashing.megabytes().min(cap.clone()) }}{{ "}" }}
    {%- endfor %}

Conditions:
  IsRest: !Equals [!Ref Gateway, rest]
  IsHttp: !Equals [!Ref Gateway, http]
  RequiresKey: !Equals [!Ref RequireApiKey, "true"]
  HasPublicUrl: !Not [!Equals [!Ref PublicUrl, ""]]
  HasDomain: !Not [!Equals [!Ref DomainName, ""]]
  RestHasDomain: !And [!Condition IsRest, !Condition HasDomain]
  HttpHasDomain: !And [!Condition IsHttp, !Condition HasDomain]
  HasHostedZone: !And [!Condition HasDomain, !Not [!Equals [!Ref HostedZoneId, ""]]]
  HasProxySecret: !Not [!Equals [!Ref TrustedProxySecret, ""]]
  {%- for setting in self.secrets(Scope::All).chain(self.secrets(Scope::Mailer)) %}
  {{ setting.parameter() }}IsArn: !Not [!Equals [!Select [0, !Split [":secretsmanager:", !Ref {{ setting.parameter() }}]], !Ref {{ setting.parameter() }}]]
  {%- endfor %}
  HasEventBus: !Not [!Equals [!Ref EventBus, ""]]
  EventBusIsName: !Equals [!Select [0, !Split [":", !Ref EventBus]], !Ref EventBus]
  SendsEvents: !Or [!Condition HasEventBus, !Not [!Equals [!Ref WebhookUrl, ""]]]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]

Globals:
  Function:
    {%- if archive.is_none() %}
    CodeUri: functions
    {%- endif %}
    Handler: bootstrap
    Runtime: provided.al2023
    Architectures: [!Ref Architecture]
    # CPU follows memory. Functions that hash passwords get a whole vCPU.
    MemorySize: {{ Memory::Small.megabytes() }}
    # A request gives up by itself after 4.5 s, or 9.5 s if it waits for a provider or a hook. This only catches a function that hangs.
    Timeout: 10
    LoggingConfig:
      LogGroup: !Ref Logs
      LogFormat: JSON
      # Lambda's own start and report lines would outweigh ours.
      SystemLogLevel: WARN
    Environment:
      Variables:
        ACCOUNTS_TABLE: !Ref AccountsTable
        COUNTERS_TABLE: !Ref CountersTable
        ROOT_SECRET_ARN: !Ref RootSecret
        # Naming the API here would be a dependency cycle. Left empty, it is taken from the event.
        PUBLIC_URL: !If [HasPublicUrl, !Ref PublicUrl, !If [HasDomain, !Sub "https://${DomainName}", ""]]
        {%- for setting in self.variables(Scope::All) %}
        {{ setting.name }}: !Ref {{ setting.parameter() }}
        {%- endfor %}
        # Empty on AWS. `sam local invoke --env-vars` can set only what is declared.
        ROOT_SECRET: ""
        AWS_ENDPOINT_URL: ""

Resources:
{% include "state.yaml" %}

{% include "policies.yaml" %}

  # ---- The functions behind the API.
{%- for function in Function::ALL %}
{%- let resource = self.function(function.declaration()) %}

{{ resource }}
  {{ resource.id }}Permission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref {{ resource.id }}Function, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: {% if loop.first %}&from-the-api !Sub ["arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Id}/*", {Id: !If [IsRest, !Ref Api, !Ref HttpApi]}]{% else %}*from-the-api{% endif %}}
{%- endfor %}

{% include "api.yaml" %}

{% include "http-api.yaml" %}

{% include "domain.yaml" %}

{% include "authorizer.yaml" %}

{% include "mail.yaml" %}

{% include "events.yaml" %}

{% include "alarms.yaml" %}

Outputs:
  ApiUrl:
    Description: The API's URL, and the issuer of its tokens.
    Value: *api-url
  GatewayUrl:
    Description: The gateway's own URL, which needs no DNS record.
    Value: *gateway-url
  DomainTarget:
    Condition: HasDomain
    Description: Where the domain's DNS record must point.
    Value: !GetAtt Domain.RegionalDomainName
  AuthorizerArn:
    Description: A Lambda authorizer for your other APIs.
    Value: !GetAtt AuthorizerFunction.Arn
    Export: {Name: !Sub "${AWS::StackName}-AuthorizerArn"}
  ApiKeyId: {Condition: IsRest, Value: !Ref ApiKey}
  AlarmTopicArn: {Value: !Ref AlarmTopic}
  # The `postern` command finds the stack's parts by these.
  AccountsTableName: {Value: !Ref AccountsTable}
  CountersTableName: {Value: !Ref CountersTable}
  RootSecretArn: {Value: !Ref RootSecret}
  DeadLetterQueueUrl: {Value: !Ref DeadLetterQueue}
  # A secret parameter reads as asterisks even when it is empty.
  ProxySecretIsSet: {Value: !If [HasProxySecret, "true", "false"]}
