# Made by `make template`. To change it, edit infra/stack, the functions in
# functions/src/function.rs, or the settings in shared/src/services/settings/declared.rs.
AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Postern, an authentication service in your own AWS account.

Metadata:
  AWS::CloudFormation::Interface:
    ParameterGroups:
      - Label: {default: Requests}
        Parameters: [PublicUrl, Compat, CorsOrigins, TrustedIpHeader, TrustedProxySecret, RateLimitMode, RateLimits]
      - Label: {default: Accounts}
        Parameters: [SignUp, AllowedEmailDomains, RequiredFields, HideAccounts, PasswordMinLength, BreachedPasswords, BreachedPasswordsUrl, Argon2MemoryKib, Argon2Iterations, RequireMfa, EmailCodeLogin, PasskeyRpId, PasskeyOrigins, HistoryLifetime]
      - Label: {default: Tokens}
        Parameters: [JwtAudience, JwtSecretKey, AccessTokenLifetime, RefreshTokenLifetime, RefreshReuseWindow, RefreshTwinWindow, SessionLifetime, MaxSessions, CodeLifetime, ResetLinkLifetime, RefreshCookie, RefreshCookieSameSite]
      - Label: {default: OAuth clients}
        Parameters: [ClientMetadataDocuments, ClientMetadataScopes]
      - Label: {default: Events and hooks}
        Parameters: [WebhookUrl, WebhookSecret, EventBus, EventTypes, SignUpHookUrl, TokenHookUrl]
      - Label: {default: Pages and links}
        Parameters: [AppName, LogoUrl, AccentColor, StylesheetUrl, TermsUrl, PrivacyUrl, ReturnUrls, VerifyEmailUrl, ResetPasswordUrl, ConfirmEmailUrl]
      - Label: {default: Email}
        Parameters: [MailDefaultSender, MailReplyTo, MailServer, MailPort, MailSecurity, MailUsername, MailPassword]
      - Label: {default: The stack}
        Parameters: [Gateway, Architecture, MaxMemory, DomainName, CertificateArn, HostedZoneId, RequireApiKey, ApiRate, LoginRate, MailingRate, AlarmEmail, LogRetentionDays]

Parameters:
  # ---- Requests
  PublicUrl:
    Description: "The base URL of emailed links, and the tokens' issuer. Set it if a CDN is in front of the API. If empty: the custom domain, or the execute-api URL. Locally, http://127.0.0.1:5000."
    Type: String
    Default: ""
    AllowedPattern: "(https://[^?#]*[^?#/])?"
  Compat:
    Description: "Also serve a compatibility contract: simplejwt, camel, flask or knox."
    Type: String
    Default: ""
    AllowedValues: ["", "simplejwt", "camel", "flask", "knox"]
  CorsOrigins:
    Description: "The origins that may call the API from a browser, or *. If empty: none. Locally, port 3000 on localhost and 127.0.0.1."
    Type: String
    Default: ""
  TrustedIpHeader:
    Description: "The header in which your proxy puts the client's IP address, such as CloudFront-Viewer-Address. Its last entry is used. Without TrustedProxySecret, anyone who can reach the API directly can forge it."
    Type: String
    Default: ""
    AllowedPattern: "[A-Za-z0-9-]*"
  TrustedProxySecret:
    Description: "Trust TrustedIpHeader only on requests that have this value in X-Proxy-Secret, which your proxy adds. It needs 32 characters or more. Or the full ARN of a secret in Secrets Manager that holds it."
    Type: String
    Default: ""
    NoEcho: true
    AllowedPattern: "(.{32,})?"
  RateLimitMode:
    Description: "What the API's rate limits count. contract counts every request from an IP address. fair counts failed sign-ins for each IP address, and refreshes for each session."
    Type: String
    Default: "contract"
    AllowedValues: ["contract", "fair"]
  RateLimits:
    Description: "Changes rate limits by name, such as login=30/hour,me=off, or off for all. Guesses at codes, and resends to one email address, are always limited. If empty: The default limits."
    Type: String
    Default: ""

  # ---- Accounts
  SignUp:
    Description: "Who may sign up: open for anybody, or invite for only the people whom you invite."
    Type: String
    Default: "open"
    AllowedValues: ["open", "invite"]
  AllowedEmailDomains:
    Description: "The only email domains that users may sign up with or change to, separated by commas. If empty: any."
    Type: String
    Default: ""
  RequiredFields:
    Description: "Which of first_name, last_name, username, phone and company_name a sign-up needs, if its form has them. Give email,password to require none of them. If empty: first_name,last_name,username, or a compatibility contract's."
    Type: String
    Default: ""
    AllowedPattern: "((email|password|first_name|last_name|username|phone|company_name),? *)*"
  HideAccounts:
    Description: "Hide whether an email address has an account, in replies, rate limits and timing. A repeated sign-up emails the owner, an unverified login gets \"Invalid credentials\", and sign-up, verification and resend each take 250 ms."
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  PasswordMinLength:
    Description: "The minimum length of a new password, up to 64."
    Type: Number
    Default: 8
    MinValue: 8
    MaxValue: 64
  BreachedPasswords:
    Description: "Refuse a new password that Have I Been Pwned has seen in a breach."
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  BreachedPasswordsUrl:
    Description: "The URL of the range API, if you run a mirror of it."
    Type: String
    Default: "https://api.pwnedpasswords.com/range/"
    AllowedPattern: "https://.+"
  Argon2MemoryKib:
    Description: "The memory cost of a password hash, up to 131072. Each stored hash is upgraded at its user's next login."
    Type: Number
    Default: 19456
    MinValue: 19456
    MaxValue: 131072
  Argon2Iterations:
    Description: "The number of passes in a password hash, up to 8."
    Type: Number
    Default: 2
    MinValue: 2
    MaxValue: 8
  RequireMfa:
    Description: "Who must have a second factor: none, admins or all. Turning it on ends those users' single-factor sessions."
    Type: String
    Default: "none"
    AllowedValues: ["none", "admins", "all"]
  EmailCodeLogin:
    Description: "Allow signing in with an emailed code."
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  PasskeyRpId:
    Description: "The domain that passkeys belong to. Use a parent domain, such as example.com, to share them with a front end in CorsOrigins. Choose it before launch, because a change makes every passkey stop working. If empty: the host of PublicUrl."
    Type: String
    Default: ""
    AllowedPattern: "[a-z0-9.-]*"
  PasskeyOrigins:
    Description: "More origins that may use passkeys, for mobile apps: android:apk-key-hash:HASH or an https origin."
    Type: String
    Default: ""
  HistoryLifetime:
    Description: "How long a user's activity is kept, up to 365 days. 0 turns off activity, last sign-ins and daily counts. Seconds, or a number with s, m, h or d."
    Type: String
    Default: "30d"
    AllowedPattern: "([0-9]+[smhd]?)?"

  # ---- Tokens
  JwtAudience:
    Description: "The aud claim of access tokens. none leaves it out, for back ends that refuse a token that has one."
    Type: String
    Default: "postern"
  JwtSecretKey:
    Description: "Sign access tokens with HS256 and this key, for back ends that share a secret. It needs 32 characters or more. Or the full ARN of a secret in Secrets Manager that holds it."
    Type: String
    Default: ""
    NoEcho: true
    AllowedPattern: "(.{32,})?"
  AccessTokenLifetime:
    Description: "How long an access token lasts, up to a day. Knox's opaque tokens are not affected. Seconds, or a number with s, m, h or d. If empty: 1h, or a compatibility contract's."
    Type: String
    Default: ""
    AllowedPattern: "([0-9]+[smhd]?)?"
  RefreshTokenLifetime:
    Description: "How long a refresh token lasts, up to 30 days. Seconds, or a number with s, m, h or d. If empty: 1d, or a compatibility contract's."
    Type: String
    Default: ""
    AllowedPattern: "([0-9]+[smhd]?)?"
  RefreshReuseWindow:
    Description: "The longest time for which a refresh token works after its first use. 0 allows no reuse. Seconds, or a number with s, m, h or d. If empty: the contract's."
    Type: String
    Default: ""
    AllowedPattern: "([0-9]+[smhd]?)?"
  RefreshTwinWindow:
    Description: "The time within which a repeated refresh returns the same new token. Seconds, or a number with s, m, h or d."
    Type: String
    Default: "60s"
    AllowedPattern: "([0-9]+[smhd]?)?"
  SessionLifetime:
    Description: "The longest that any session lasts, up to 30 days. Seconds, or a number with s, m, h or d."
    Type: String
    Default: "30d"
    AllowedPattern: "([0-9]+[smhd]?)?"
  MaxSessions:
    Description: "The maximum number of sessions for one user, up to 1,000. One more sign-in ends the least recently used."
    Type: Number
    Default: 100
    MinValue: 1
    MaxValue: 1000
  CodeLifetime:
    Description: "How long a verification code and the native API's verification link last, up to a day. Seconds, or a number with s, m, h or d."
    Type: String
    Default: "30m"
    AllowedPattern: "([0-9]+[smhd]?)?"
  ResetLinkLifetime:
    Description: "How long a reset link lasts, up to a day. Seconds, or a number with s, m, h or d. If empty: 1h, or a compatibility contract's."
    Type: String
    Default: ""
    AllowedPattern: "([0-9]+[smhd]?)?"
  RefreshCookie:
    Description: "Put the refresh token in a cookie that scripts cannot read."
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  RefreshCookieSameSite:
    Description: "The refresh cookie's SameSite: Strict, Lax or None."
    Type: String
    Default: "Strict"
    AllowedValues: ["Strict", "Lax", "None"]

  # ---- OAuth clients
  ClientMetadataDocuments:
    Description: "Let an unregistered client describe itself at a URL, as MCP clients do."
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  ClientMetadataScopes:
    Description: "The scopes that such a client may ask for in addition to the standard ones, separated by commas."
    Type: String
    Default: ""

  # ---- Events and hooks
  WebhookUrl:
    Description: "Post events to this URL."
    Type: String
    Default: ""
    AllowedPattern: "(https://.+)?"
  WebhookSecret:
    Description: "The key that signs webhooks and hooks: whsec_ and 24 to 64 random bytes in base64. To rotate it, give the new key, a comma and the old key. Or the full ARN of a secret in Secrets Manager that holds it."
    Type: String
    Default: ""
    NoEcho: true
  EventBus:
    Description: "Put events on this EventBridge bus: its name, such as default, or its ARN."
    Type: String
    Default: ""
    AllowedPattern: "((arn:aws[a-z-]*:events:[a-z0-9-]+:[0-9]{12}:event-bus/)?[A-Za-z0-9._-]+)?"
  EventTypes:
    Description: "The events to send. You can add session.created, which costs one more write at each sign-in."
    Type: String
    Default: "user.created,user.verified,user.updated,user.deleted"
    AllowedPattern: "((user[.](created|verified|updated|deleted)|session[.]created),? *)*"
  SignUpHookUrl:
    Description: "Ask this URL before anybody signs up."
    Type: String
    Default: ""
    AllowedPattern: "(https://.+)?"
  TokenHookUrl:
    Description: "Ask this URL for more claims at each sign-in and refresh."
    Type: String
    Default: ""
    AllowedPattern: "(https://.+)?"

  # ---- Pages and links
  AppName:
    Description: "Your app's name in emails, on the pages, in authenticator apps and in the API's greeting."
    Type: String
    Default: "Postern"
    MaxLength: 100
  LogoUrl:
    Description: "Your logo. It is shown 32 pixels high, on light and dark backgrounds."
    Type: String
    Default: ""
    AllowedPattern: "(https?://.+)?"
  AccentColor:
    Description: "The colour of buttons."
    Type: String
    Default: "#2f5bd8"
    AllowedPattern: "#?[0-9A-Fa-f]{6}"
  StylesheetUrl:
    Description: "A stylesheet that the pages load after their own."
    Type: String
    Default: ""
    AllowedPattern: "(https?://.+)?"
  TermsUrl:
    Description: "Your terms of service. The pages link to them, and the sign-up page says that users agree to them."
    Type: String
    Default: ""
    AllowedPattern: "(https?://.+)?"
  PrivacyUrl:
    Description: "Your privacy policy, shown like TermsUrl."
    Type: String
    Default: ""
    AllowedPattern: "(https?://.+)?"
  ReturnUrls:
    Description: "The URLs that the pages may send users back to. A return_to must be one of them, or a path below one."
    Type: String
    Default: ""
    AllowedPattern: "(https?://.+)?"
  VerifyEmailUrl:
    Description: "Where a verification link leads. {token} and {user_id} are filled in. With no {token}, the token is added to the query. If empty: the account page."
    Type: String
    Default: ""
    AllowedPattern: "([a-z][a-z0-9+.-]*:.+)?"
  ResetPasswordUrl:
    Description: "Where a reset link leads, filled in like VerifyEmailUrl. If empty: the account page."
    Type: String
    Default: ""
    AllowedPattern: "([a-z][a-z0-9+.-]*:.+)?"
  ConfirmEmailUrl:
    Description: "Where the link to confirm a new email address leads, filled in like VerifyEmailUrl. If empty: the account page."
    Type: String
    Default: ""
    AllowedPattern: "([a-z][a-z0-9+.-]*:.+)?"

  # ---- Email
  MailDefaultSender:
    Description: "The email address to send from, with no display name, such as auth@example.com. Write it exactly as you verified it in SES, which is case-sensitive."
    Type: String
    AllowedPattern: "[^@<> ]+@[^@<> ]+[.][^@<> ]+"
  MailReplyTo:
    Description: "The email address that replies go to, such as help@example.com. If empty: the sender."
    Type: String
    Default: ""
    AllowedPattern: "([^@<> ]+@[^@<> ]+[.][^@<> ]+)?"
  MailServer:
    Description: "Send through this SMTP server instead of SES. For Gmail, give smtp.gmail.com."
    Type: String
    Default: ""
  MailPort:
    Description: "The SMTP server's port."
    Type: Number
    Default: 587
    MinValue: 1
    MaxValue: 65535
  MailSecurity:
    Description: "How to secure SMTP: starttls, tls or none. If empty: starttls, or tls on port 465."
    Type: String
    Default: ""
    AllowedValues: ["", "starttls", "tls", "none"]
  MailUsername:
    Description: "The SMTP username."
    Type: String
    Default: ""
  MailPassword:
    Description: "The SMTP password. Or the full ARN of a secret in Secrets Manager that holds it."
    Type: String
    Default: ""
    NoEcho: true

  # ---- The stack
  Gateway:
    Description: The kind of API. http costs less and has no API keys. A switch changes the execute-api URL, and with it the issuer and the domain of passkeys.
    Type: String
    Default: rest
    AllowedValues: [rest, http]
  Architecture:
    Description: The processor that the functions were built for.
    Type: String
    Default: x86_64
    AllowedValues: [x86_64, arm64]
  MaxMemory:
    Description: The most memory for any function, in MB. Some new accounts allow only 512. Less memory means a slower login.
    Type: String
    Default: "1769"
    AllowedValues: ["256", "512", "1024", "1769"]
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
    "256": {FirstKey: 256, Hashing: 256}
    "512": {FirstKey: 512, Hashing: 512}
    "1024": {FirstKey: 1024, Hashing: 1024}
    "1769": {FirstKey: 1024, Hashing: 1769}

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
  TrustedProxySecretIsArn: !Not [!Equals [!Select [0, !Split [":secretsmanager:", !Ref TrustedProxySecret]], !Ref TrustedProxySecret]]
  JwtSecretKeyIsArn: !Not [!Equals [!Select [0, !Split [":secretsmanager:", !Ref JwtSecretKey]], !Ref JwtSecretKey]]
  WebhookSecretIsArn: !Not [!Equals [!Select [0, !Split [":secretsmanager:", !Ref WebhookSecret]], !Ref WebhookSecret]]
  MailPasswordIsArn: !Not [!Equals [!Select [0, !Split [":secretsmanager:", !Ref MailPassword]], !Ref MailPassword]]
  HasEventBus: !Not [!Equals [!Ref EventBus, ""]]
  EventBusIsName: !Equals [!Select [0, !Split [":", !Ref EventBus]], !Ref EventBus]
  SendsEvents: !Or [!Condition HasEventBus, !Not [!Equals [!Ref WebhookUrl, ""]]]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]

Globals:
  Function:
    CodeUri: functions
    Handler: bootstrap
    Runtime: provided.al2023
    Architectures: [!Ref Architecture]
    # CPU follows memory. Functions that hash passwords get a whole vCPU.
    MemorySize: 256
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
        COMPAT: !Ref Compat
        CORS_ORIGINS: !Ref CorsOrigins
        TRUSTED_IP_HEADER: !Ref TrustedIpHeader
        TRUSTED_PROXY_SECRET: !Ref TrustedProxySecret
        RATE_LIMIT_MODE: !Ref RateLimitMode
        RATE_LIMITS: !Ref RateLimits
        SIGN_UP: !Ref SignUp
        ALLOWED_EMAIL_DOMAINS: !Ref AllowedEmailDomains
        REQUIRED_FIELDS: !Ref RequiredFields
        HIDE_ACCOUNTS: !Ref HideAccounts
        PASSWORD_MIN_LENGTH: !Ref PasswordMinLength
        BREACHED_PASSWORDS: !Ref BreachedPasswords
        BREACHED_PASSWORDS_URL: !Ref BreachedPasswordsUrl
        ARGON2_MEMORY_KIB: !Ref Argon2MemoryKib
        ARGON2_ITERATIONS: !Ref Argon2Iterations
        REQUIRE_MFA: !Ref RequireMfa
        EMAIL_CODE_LOGIN: !Ref EmailCodeLogin
        PASSKEY_RP_ID: !Ref PasskeyRpId
        PASSKEY_ORIGINS: !Ref PasskeyOrigins
        HISTORY_LIFETIME: !Ref HistoryLifetime
        JWT_AUDIENCE: !Ref JwtAudience
        JWT_SECRET_KEY: !Ref JwtSecretKey
        ACCESS_TOKEN_LIFETIME: !Ref AccessTokenLifetime
        REFRESH_TOKEN_LIFETIME: !Ref RefreshTokenLifetime
        REFRESH_REUSE_WINDOW: !Ref RefreshReuseWindow
        REFRESH_TWIN_WINDOW: !Ref RefreshTwinWindow
        SESSION_LIFETIME: !Ref SessionLifetime
        MAX_SESSIONS: !Ref MaxSessions
        CODE_LIFETIME: !Ref CodeLifetime
        RESET_LINK_LIFETIME: !Ref ResetLinkLifetime
        REFRESH_COOKIE: !Ref RefreshCookie
        REFRESH_COOKIE_SAME_SITE: !Ref RefreshCookieSameSite
        CLIENT_METADATA_DOCUMENTS: !Ref ClientMetadataDocuments
        CLIENT_METADATA_SCOPES: !Ref ClientMetadataScopes
        WEBHOOK_URL: !Ref WebhookUrl
        WEBHOOK_SECRET: !Ref WebhookSecret
        EVENT_BUS: !Ref EventBus
        EVENT_TYPES: !Ref EventTypes
        SIGN_UP_HOOK_URL: !Ref SignUpHookUrl
        TOKEN_HOOK_URL: !Ref TokenHookUrl
        APP_NAME: !Ref AppName
        LOGO_URL: !Ref LogoUrl
        ACCENT_COLOR: !Ref AccentColor
        STYLESHEET_URL: !Ref StylesheetUrl
        TERMS_URL: !Ref TermsUrl
        PRIVACY_URL: !Ref PrivacyUrl
        RETURN_URLS: !Ref ReturnUrls
        VERIFY_EMAIL_URL: !Ref VerifyEmailUrl
        RESET_PASSWORD_URL: !Ref ResetPasswordUrl
        CONFIRM_EMAIL_URL: !Ref ConfirmEmailUrl
        # Empty on AWS. `sam local invoke --env-vars` can set only what is declared.
        ROOT_SECRET: ""
        AWS_ENDPOINT_URL: ""

Resources:
  # ---- State. The accounts and the secret that opens them outlive the stack.

  AccountsTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: list, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      GlobalSecondaryIndexes:
        - IndexName: lists
          KeySchema:
            - {AttributeName: list, KeyType: HASH}
            - {AttributeName: pk, KeyType: RANGE}
          Projection: {ProjectionType: KEYS_ONLY}
      # Keys only, so that no password hash passes through the stream.
      StreamSpecification: {StreamViewType: KEYS_ONLY}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}

  CountersTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}

  # Any change to GenerateSecretString makes a new value, under which nothing sealed would open.
  RootSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: Postern derives all its keys from this. Do not rotate or edit it.
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}

  Logs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /postern/${AWS::StackName}
      RetentionInDays: !Ref LogRetentionDays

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
          - !If
            - TrustedProxySecretIsArn
            - {Effect: Allow, Action: ["secretsmanager:GetSecretValue"], Resource: !Ref TrustedProxySecret}
            - !Ref AWS::NoValue
          - !If
            - JwtSecretKeyIsArn
            - {Effect: Allow, Action: ["secretsmanager:GetSecretValue"], Resource: !Ref JwtSecretKey}
            - !Ref AWS::NoValue
          - !If
            - WebhookSecretIsArn
            - {Effect: Allow, Action: ["secretsmanager:GetSecretValue"], Resource: !Ref WebhookSecret}
            - !Ref AWS::NoValue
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
            Action: ["dynamodb:GetItem", "dynamodb:BatchGetItem", "dynamodb:Query"]
            Resource: !GetAtt AccountsTable.Arn
            Condition:
              ForAllValues:StringLike:
                dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "external#*", "identity#*", "session#*", "code#*", "contest#*", "spent#*", "keys#*", "directory#*", "client#*", "authorization#*", "device#*", "history#*"]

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
            Action: ["dynamodb:UpdateItem"]
            Resource: !GetAtt AccountsTable.Arn
            Condition:
              ForAllValues:StringLike:
                dynamodb:LeadingKeys: ["history#*", "daily#*"]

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

  # ---- The functions behind the API.

  InfoFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: info}}
    Properties:
      Policies:
        - !Ref Starts
  InfoPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref InfoFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: &from-the-api !Sub ["arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Id}/*", {Id: !If [IsRest, !Ref Api, !Ref HttpApi]}]}

  HealthFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: health}}
    Properties:
      Policies:
        - !Ref Starts
  HealthPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref HealthFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  JwksFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: jwks}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, FirstKey]
      Policies:
        - !Ref Starts
        - !Ref CreatesFirstKey
  JwksPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref JwksFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  RegisterFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: register}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - !Ref CreatesFirstKey
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:UpdateItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "sequence#*", "session#*", "code#*", "contest#*", "mail#*", "event#*"]
  RegisterPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref RegisterFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  VerifyEmailFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: verify-email}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, FirstKey]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - !Ref CreatesFirstKey
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "identity#*", "session#*", "code#*", "contest#*", "mail#*", "event#*"]
  VerifyEmailPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref VerifyEmailFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  LoginFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: login}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - !Ref CreatesFirstKey
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "session#*", "mail#*", "event#*"]
  LoginPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref LoginFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  ResendCodeFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: resend-code}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["code#*", "mail#*"]
  ResendCodePermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref ResendCodeFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  RefreshTokenFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: refresh-token}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - !Ref CreatesFirstKey
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:UpdateItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["session#*"]
  RefreshTokenPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref RefreshTokenFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  LogoutFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: logout}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["session#*"]
  LogoutPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref LogoutFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  LogoutAllFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: logout-all}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*"]
  LogoutAllPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref LogoutAllFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  VerifyTokenFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: verify-token}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
  VerifyTokenPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref VerifyTokenFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  MeFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: me}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "username#*", "event#*"]
  MePermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref MeFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  ChangePasswordFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: change-password}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "mail#*", "event#*"]
  ChangePasswordPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref ChangePasswordFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  ForgotPasswordFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: forgot-password}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["mail#*"]
  ForgotPasswordPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref ForgotPasswordFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  ResetPasswordFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: reset-password}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "identity#*", "contest#*", "spent#*", "mail#*", "event#*"]
            - Effect: Allow
              Action: ["dynamodb:DeleteItem"]
              Resource: !GetAtt CountersTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["failed-logins*"]
  ResetPasswordPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref ResetPasswordFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  ChangeEmailFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: change-email}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "mail#*"]
  ChangeEmailPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref ChangeEmailFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  ConfirmEmailChangeFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: confirm-email-change}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "identity#*", "contest#*", "mail#*", "event#*"]
  ConfirmEmailChangePermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref ConfirmEmailChangeFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  DeleteAccountFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: delete-account}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:BatchGetItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["suppressed#*"]
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "external#*", "identity#*", "session#*", "code#*", "contest#*", "spent#*", "mail#*", "event#*", "history#*", "suppressed#*"]
  DeleteAccountPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref DeleteAccountFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  SessionsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: sessions}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["session#*"]
  SessionsPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref SessionsFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  TotpFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: totp}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "mail#*", "event#*"]
  TotpPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref TotpFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  SecondFactorFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: second-factor}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - !Ref CreatesFirstKey
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "identity#*", "session#*", "spent#*", "mail#*", "event#*"]
  SecondFactorPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref SecondFactorFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  PasskeysFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: passkeys}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - !Ref CreatesFirstKey
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "session#*", "spent#*", "mail#*", "event#*"]
  PasskeysPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref PasskeysFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  EmailCodeFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: email-code}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - !Ref CreatesFirstKey
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "identity#*", "session#*", "code#*", "contest#*", "mail#*", "event#*"]
  EmailCodePermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref EmailCodeFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  ReauthenticateFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: reauthenticate}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "session#*", "spent#*", "mail#*"]
  ReauthenticatePermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref ReauthenticateFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  ProvidersFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: providers}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - !Ref CreatesFirstKey
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:GetItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["provider#*"]
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:UpdateItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "identity#*", "sequence#*", "session#*", "contest#*", "spent#*", "mail#*", "event#*"]
  ProvidersPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref ProvidersFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  IdentitiesFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: identities}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "identity#*", "spent#*", "mail#*", "event#*"]
  IdentitiesPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref IdentitiesFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  TokenFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: token}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - !Ref CreatesFirstKey
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["session#*", "spent#*", "device#*", "event#*"]
  TokenPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref TokenFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  AuthorizeFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: authorize}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["authorization#*"]
  AuthorizePermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref AuthorizeFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  UserinfoFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: userinfo}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
  UserinfoPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref UserinfoFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  RevokeFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: revoke}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["session#*", "spent#*"]
  RevokePermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref RevokeFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  IntrospectFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: introspect}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
  IntrospectPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref IntrospectFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  EndSessionFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: end-session}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["session#*"]
  EndSessionPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref EndSessionFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  DeviceAuthorizationFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: device-authorization}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:PutItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["device#*"]
  DeviceAuthorizationPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref DeviceAuthorizationFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  AdminFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: admin}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:BatchGetItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["suppressed#*"]
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:UpdateItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "external#*", "identity#*", "sequence#*", "session#*", "code#*", "contest#*", "spent#*", "mail#*", "event#*", "history#*", "suppressed#*"]
            - Effect: Allow
              Action: ["dynamodb:Query"]
              Resource: !Sub ${AccountsTable.Arn}/index/lists
  AdminPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref AdminFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  PagesFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: pages}}
    Properties:
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, Hashing]
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - !Ref CreatesFirstKey
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:BatchGetItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["suppressed#*"]
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:UpdateItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "external#*", "identity#*", "sequence#*", "session#*", "code#*", "contest#*", "spent#*", "authorization#*", "device#*", "mail#*", "event#*", "history#*", "suppressed#*"]
            - Effect: Allow
              Action: ["dynamodb:DeleteItem"]
              Resource: !GetAtt CountersTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["failed-logins*"]
  PagesPermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref PagesFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  ConsoleFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: console}}
    Properties:
      Policies:
        - !Ref Starts
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        - !Ref KeepsHistory
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:GetItem", "dynamodb:BatchGetItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["sequence#*", "daily#*", "mail#*", "event#*", "attempt#*", "suppressed#*"]
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:UpdateItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "email#*", "username#*", "number#*", "external#*", "identity#*", "sequence#*", "session#*", "code#*", "contest#*", "spent#*", "mail#*", "event#*", "history#*", "suppressed#*"]
            - Effect: Allow
              Action: ["ses:DeleteSuppressedDestination"]
              Resource: "*"
            - Effect: Allow
              Action: ["dynamodb:Query"]
              Resource: !Sub ${AccountsTable.Arn}/index/lists
  ConsolePermission:
    Type: AWS::Lambda::Permission
    Properties: {FunctionName: !Ref ConsoleFunction, Action: lambda:InvokeFunction, Principal: apigateway.amazonaws.com,
      SourceArn: *from-the-api}

  # ---- The REST API

  Api:
    Type: AWS::Serverless::Api
    Condition: IsRest
    Properties:
      Name: !Ref AWS::StackName
      StageName: prod
      OpenApiVersion: 3.0.1
      EndpointConfiguration: {Type: REGIONAL}
      # Otherwise a change of RequireApiKey alone would not reach the stage.
      AlwaysDeploy: true
      # The outer fence, shared by all callers. The exact limits per caller are the functions'.
      MethodSettings:
        - {ResourcePath: /*, HttpMethod: "*", ThrottlingRateLimit: !Ref ApiRate, ThrottlingBurstLimit: !Ref ApiRate}
        - {ResourcePath: /~1account~1sign-in, HttpMethod: POST, ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        - {ResourcePath: /~1api~1auth~1login, HttpMethod: POST, ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        - {ResourcePath: /~1api~1v1~1auth~1login, HttpMethod: POST, ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        - {ResourcePath: /~1auth~1login, HttpMethod: POST, ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        - {ResourcePath: /~1account~1email-code, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1account~1forgot, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1account~1resend, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1account~1sign-up, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1api~1auth~1register, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1api~1v1~1auth~1forgot-password, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1api~1v1~1auth~1password-reset, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1api~1v1~1auth~1register, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1api~1v1~1auth~1resend-verification, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1api~1v1~1auth~1resend-verification-email, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1auth~1email-code, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1auth~1forgot-password, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1auth~1register, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        - {ResourcePath: /~1auth~1resend-code, HttpMethod: POST, ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
      # The gateway's own errors hold nothing private, so any origin may read them.
      GatewayResponses:
        DEFAULT_4XX:
          ResponseParameters:
            Headers: {Access-Control-Allow-Origin: method.request.header.Origin, Access-Control-Allow-Credentials: "'true'"}
          ResponseTemplates:
            application/json: '{"success":false,"message":$context.error.messageString,"data":null,"code":"gateway_refused"}'
        DEFAULT_5XX:
          ResponseParameters:
            Headers: {Access-Control-Allow-Origin: method.request.header.Origin, Access-Control-Allow-Credentials: "'true'"}
          ResponseTemplates:
            application/json: '{"success":false,"message":"Internal server error","data":null,"code":"internal_error","request_id":"$context.requestId"}'
        MISSING_AUTHENTICATION_TOKEN:
          StatusCode: 404
          ResponseParameters:
            Headers: {Access-Control-Allow-Origin: method.request.header.Origin, Access-Control-Allow-Credentials: "'true'"}
          ResponseTemplates:
            application/json: '{"success":false,"message":"The requested resource was not found","data":null,"code":"not_found","error":"Not Found"}'
        INVALID_API_KEY:
          StatusCode: 403
          ResponseParameters:
            Headers: {Access-Control-Allow-Origin: method.request.header.Origin, Access-Control-Allow-Credentials: "'true'"}
          ResponseTemplates:
            application/json: '{"success":false,"message":"A valid API key is required","data":null,"code":"invalid_api_key"}'
        THROTTLED:
          StatusCode: 429
          ResponseParameters:
            Headers: {Access-Control-Allow-Origin: method.request.header.Origin, Access-Control-Allow-Credentials: "'true'", Retry-After: "'1'"}
          ResponseTemplates:
            application/json: '{"success":false,"message":"Too many requests. Please try again later.","data":null,"code":"rate_limited","error":"Rate Limit Exceeded"}'
      # Written out, because the ApiKeyRequired of SAM's events cannot follow a parameter.
      # A route that can need the key, or has a throttle, has a method of its own.
      # The any-method takes the rest of its
      # path: preflights, wrong methods, and routes that never need the key. A contract's routes
      # answer 404 unless Compat names it. The SAM CLI expands the aliases before it uploads this.
      DefinitionBody:
        openapi: 3.0.1
        info: {title: !Ref AWS::StackName, version: "1.0"}
        components:
          securitySchemes:
            api_key: {type: apiKey, name: x-api-key, in: header}
        paths:
          "/":
            x-amazon-apigateway-any-method: &info
              responses: {}
              x-amazon-apigateway-integration: &to-info
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${InfoFunction.Arn}/invocations
          "/api":
            x-amazon-apigateway-any-method: *info
          "/openapi.json":
            x-amazon-apigateway-any-method: *info
          "/{proxy+}":
            x-amazon-apigateway-any-method: *info

          "/health":
            x-amazon-apigateway-any-method: &health
              responses: {}
              x-amazon-apigateway-integration: &to-health
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${HealthFunction.Arn}/invocations
          "/api/health":
            x-amazon-apigateway-any-method: *health
          "/api/status":
            x-amazon-apigateway-any-method: *health

          "/.well-known/jwks.json":
            x-amazon-apigateway-any-method: &jwks
              responses: {}
              x-amazon-apigateway-integration: &to-jwks
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${JwksFunction.Arn}/invocations
          "/.well-known/openid-configuration":
            x-amazon-apigateway-any-method: *jwks
          "/.well-known/oauth-authorization-server":
            x-amazon-apigateway-any-method: *jwks

          "/auth/register":
            x-amazon-apigateway-any-method: &register
              responses: {}
              x-amazon-apigateway-integration: &to-register
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${RegisterFunction.Arn}/invocations
            post: {security: &key !If [RequiresKey, [api_key: []], []], responses: {}, x-amazon-apigateway-integration: *to-register}
          "/api/v1/auth/register":
            x-amazon-apigateway-any-method: *register
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-register}
          "/api/auth/register":
            x-amazon-apigateway-any-method: *register
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-register}

          "/auth/verify-email":
            x-amazon-apigateway-any-method: &verify-email
              responses: {}
              x-amazon-apigateway-integration: &to-verify-email
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${VerifyEmailFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-verify-email}
          "/api/v1/auth/verify-email":
            x-amazon-apigateway-any-method: *verify-email
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-verify-email}
          "/api/v1/auth/verify-email/{user_id}/{token}":
            x-amazon-apigateway-any-method: *verify-email

          "/auth/login":
            x-amazon-apigateway-any-method: &login
              responses: {}
              x-amazon-apigateway-integration: &to-login
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${LoginFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-login}
          "/api/v1/auth/login":
            x-amazon-apigateway-any-method: *login
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-login}
          "/api/auth/login":
            x-amazon-apigateway-any-method: *login
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-login}

          "/auth/resend-code":
            x-amazon-apigateway-any-method: &resend-code
              responses: {}
              x-amazon-apigateway-integration: &to-resend-code
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ResendCodeFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-resend-code}
          "/api/v1/auth/resend-verification":
            x-amazon-apigateway-any-method: *resend-code
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-resend-code}
          "/api/v1/auth/resend-verification-email":
            x-amazon-apigateway-any-method: *resend-code
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-resend-code}

          "/auth/refresh-token":
            x-amazon-apigateway-any-method: &refresh-token
              responses: {}
              x-amazon-apigateway-integration: &to-refresh-token
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${RefreshTokenFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-refresh-token}
          "/api/v1/auth/refresh-token":
            x-amazon-apigateway-any-method: *refresh-token
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-refresh-token}
          "/api/v1/auth/refresh":
            x-amazon-apigateway-any-method: *refresh-token
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-refresh-token}
          "/api/auth/refresh":
            x-amazon-apigateway-any-method: *refresh-token
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-refresh-token}

          "/auth/logout":
            x-amazon-apigateway-any-method: &logout
              responses: {}
              x-amazon-apigateway-integration: &to-logout
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${LogoutFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-logout}
          "/api/v1/auth/logout":
            x-amazon-apigateway-any-method: *logout
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-logout}
          "/api/auth/logout":
            x-amazon-apigateway-any-method: *logout
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-logout}
          "/api/auth/logout/refresh":
            x-amazon-apigateway-any-method: *logout
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-logout}

          "/auth/logout-all":
            x-amazon-apigateway-any-method: &logout-all
              responses: {}
              x-amazon-apigateway-integration: &to-logout-all
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${LogoutAllFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-logout-all}
          "/api/v1/auth/logout-all":
            x-amazon-apigateway-any-method: *logout-all
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-logout-all}
          "/api/v1/auth/logoutall":
            x-amazon-apigateway-any-method: *logout-all
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-logout-all}

          "/auth/verify-token":
            x-amazon-apigateway-any-method: &verify-token
              responses: {}
              x-amazon-apigateway-integration: &to-verify-token
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${VerifyTokenFunction.Arn}/invocations
            get: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-verify-token}
            head: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-verify-token}
          "/api/v1/auth/verify-token":
            x-amazon-apigateway-any-method: *verify-token
            get: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-verify-token}
            head: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-verify-token}

          "/auth/me":
            x-amazon-apigateway-any-method: &me
              responses: {}
              x-amazon-apigateway-integration: &to-me
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${MeFunction.Arn}/invocations
            get: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-me}
            head: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-me}
            patch: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-me}
          "/api/v1/auth/me":
            x-amazon-apigateway-any-method: *me
            get: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-me}
            head: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-me}
            patch: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-me}
          "/api/auth/me":
            x-amazon-apigateway-any-method: *me
            get: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-me}
            head: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-me}

          "/auth/change-password":
            x-amazon-apigateway-any-method: &change-password
              responses: {}
              x-amazon-apigateway-integration: &to-change-password
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ChangePasswordFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-change-password}
          "/api/v1/auth/change-password":
            x-amazon-apigateway-any-method: *change-password
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-change-password}
          "/api/auth/change-password":
            x-amazon-apigateway-any-method: *change-password
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-change-password}

          "/auth/forgot-password":
            x-amazon-apigateway-any-method: &forgot-password
              responses: {}
              x-amazon-apigateway-integration: &to-forgot-password
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ForgotPasswordFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-forgot-password}
          "/api/v1/auth/password-reset":
            x-amazon-apigateway-any-method: *forgot-password
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-forgot-password}
          "/api/v1/auth/forgot-password":
            x-amazon-apigateway-any-method: *forgot-password
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-forgot-password}

          "/auth/reset-password":
            x-amazon-apigateway-any-method: &reset-password
              responses: {}
              x-amazon-apigateway-integration: &to-reset-password
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ResetPasswordFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-reset-password}
          "/api/v1/auth/password-reset-confirm":
            x-amazon-apigateway-any-method: *reset-password
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-reset-password}
          "/api/v1/auth/reset-password":
            x-amazon-apigateway-any-method: *reset-password
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-reset-password}

          "/auth/change-email":
            x-amazon-apigateway-any-method: &change-email
              responses: {}
              x-amazon-apigateway-integration: &to-change-email
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ChangeEmailFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-change-email}

          "/auth/confirm-email-change":
            x-amazon-apigateway-any-method: &confirm-email-change
              responses: {}
              x-amazon-apigateway-integration: &to-confirm-email-change
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ConfirmEmailChangeFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-confirm-email-change}

          "/auth/delete-account":
            x-amazon-apigateway-any-method: &delete-account
              responses: {}
              x-amazon-apigateway-integration: &to-delete-account
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${DeleteAccountFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-delete-account}

          "/auth/sessions":
            x-amazon-apigateway-any-method: &sessions
              responses: {}
              x-amazon-apigateway-integration: &to-sessions
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${SessionsFunction.Arn}/invocations
            get: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-sessions}
            head: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-sessions}
          "/auth/sessions/{id}":
            x-amazon-apigateway-any-method: *sessions
            delete: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-sessions}

          "/auth/totp/enroll":
            x-amazon-apigateway-any-method: &totp
              responses: {}
              x-amazon-apigateway-integration: &to-totp
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${TotpFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-totp}
          "/auth/totp/confirm":
            x-amazon-apigateway-any-method: *totp
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-totp}
          "/auth/totp/recovery-codes":
            x-amazon-apigateway-any-method: *totp
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-totp}
          "/auth/totp/disable":
            x-amazon-apigateway-any-method: *totp
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-totp}

          "/auth/second-factor":
            x-amazon-apigateway-any-method: &second-factor
              responses: {}
              x-amazon-apigateway-integration: &to-second-factor
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${SecondFactorFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-second-factor}
          "/auth/second-factor/enroll":
            x-amazon-apigateway-any-method: *second-factor
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-second-factor}
          "/auth/second-factor/confirm":
            x-amazon-apigateway-any-method: *second-factor
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-second-factor}

          "/auth/passkeys":
            x-amazon-apigateway-any-method: &passkeys
              responses: {}
              x-amazon-apigateway-integration: &to-passkeys
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${PasskeysFunction.Arn}/invocations
            get: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-passkeys}
            head: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-passkeys}
          "/auth/passkeys/register/start":
            x-amazon-apigateway-any-method: *passkeys
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-passkeys}
          "/auth/passkeys/register/finish":
            x-amazon-apigateway-any-method: *passkeys
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-passkeys}
          "/auth/passkeys/login/start":
            x-amazon-apigateway-any-method: *passkeys
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-passkeys}
          "/auth/passkeys/login/finish":
            x-amazon-apigateway-any-method: *passkeys
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-passkeys}
          "/auth/passkeys/{id}":
            x-amazon-apigateway-any-method: *passkeys
            patch: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-passkeys}
          "/auth/passkeys/{id}/remove":
            x-amazon-apigateway-any-method: *passkeys
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-passkeys}

          "/auth/email-code":
            x-amazon-apigateway-any-method: &email-code
              responses: {}
              x-amazon-apigateway-integration: &to-email-code
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${EmailCodeFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-email-code}
          "/auth/email-code/verify":
            x-amazon-apigateway-any-method: *email-code
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-email-code}

          "/auth/reauthenticate/send-code":
            x-amazon-apigateway-any-method: &reauthenticate
              responses: {}
              x-amazon-apigateway-integration: &to-reauthenticate
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ReauthenticateFunction.Arn}/invocations
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-reauthenticate}
          "/auth/reauthenticate/code":
            x-amazon-apigateway-any-method: *reauthenticate
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-reauthenticate}
          "/auth/reauthenticate/passkey":
            x-amazon-apigateway-any-method: *reauthenticate
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-reauthenticate}

          "/auth/providers":
            x-amazon-apigateway-any-method: &providers
              responses: {}
              x-amazon-apigateway-integration: &to-providers
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ProvidersFunction.Arn}/invocations
            get: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-providers}
            head: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-providers}
          "/auth/providers/{name}/nonce":
            x-amazon-apigateway-any-method: *providers
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-providers}
          "/auth/providers/{name}/token":
            x-amazon-apigateway-any-method: *providers
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-providers}
          "/auth/providers/finish":
            x-amazon-apigateway-any-method: *providers
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-providers}
          "/auth/providers/{name}/link":
            x-amazon-apigateway-any-method: *providers
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-providers}
          "/auth/providers/{name}/reauthenticate":
            x-amazon-apigateway-any-method: *providers
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-providers}
          "/auth/providers/{name}/link-url":
            x-amazon-apigateway-any-method: *providers
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-providers}
          "/auth/providers/{name}/start":
            x-amazon-apigateway-any-method: *providers
          "/auth/providers/{name}/callback":
            x-amazon-apigateway-any-method: *providers

          "/auth/identities":
            x-amazon-apigateway-any-method: &identities
              responses: {}
              x-amazon-apigateway-integration: &to-identities
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${IdentitiesFunction.Arn}/invocations
            get: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-identities}
            head: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-identities}
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-identities}
          "/auth/identities/{id}/remove":
            x-amazon-apigateway-any-method: *identities
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-identities}

          "/oauth2/token":
            x-amazon-apigateway-any-method: &token
              responses: {}
              x-amazon-apigateway-integration: &to-token
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${TokenFunction.Arn}/invocations

          "/oauth2/authorize":
            x-amazon-apigateway-any-method: &authorize
              responses: {}
              x-amazon-apigateway-integration: &to-authorize
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${AuthorizeFunction.Arn}/invocations

          "/oauth2/userinfo":
            x-amazon-apigateway-any-method: &userinfo
              responses: {}
              x-amazon-apigateway-integration: &to-userinfo
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${UserinfoFunction.Arn}/invocations

          "/oauth2/revoke":
            x-amazon-apigateway-any-method: &revoke
              responses: {}
              x-amazon-apigateway-integration: &to-revoke
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${RevokeFunction.Arn}/invocations

          "/oauth2/introspect":
            x-amazon-apigateway-any-method: &introspect
              responses: {}
              x-amazon-apigateway-integration: &to-introspect
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${IntrospectFunction.Arn}/invocations

          "/logout":
            x-amazon-apigateway-any-method: &end-session
              responses: {}
              x-amazon-apigateway-integration: &to-end-session
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${EndSessionFunction.Arn}/invocations

          "/oauth2/device_authorization":
            x-amazon-apigateway-any-method: &device-authorization
              responses: {}
              x-amazon-apigateway-integration: &to-device-authorization
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${DeviceAuthorizationFunction.Arn}/invocations

          "/admin/users":
            x-amazon-apigateway-any-method: &admin
              responses: {}
              x-amazon-apigateway-integration: &to-admin
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${AdminFunction.Arn}/invocations
            get: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-admin}
            head: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-admin}
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-admin}
          "/admin/invitations":
            x-amazon-apigateway-any-method: *admin
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-admin}
          "/admin/users/{id}":
            x-amazon-apigateway-any-method: *admin
            delete: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-admin}
            get: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-admin}
            head: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-admin}
            patch: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-admin}
          "/admin/users/{id}/logout-all":
            x-amazon-apigateway-any-method: *admin
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-admin}
          "/admin/users/{id}/send-reset":
            x-amazon-apigateway-any-method: *admin
            post: {security: *key, responses: {}, x-amazon-apigateway-integration: *to-admin}

          "/account/{page}":
            x-amazon-apigateway-any-method: &pages
              responses: {}
              x-amazon-apigateway-integration: &to-pages
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${PagesFunction.Arn}/invocations
          "/account/forgot":
            x-amazon-apigateway-any-method: *pages
            post: {responses: {}, x-amazon-apigateway-integration: *to-pages}
          "/account/sign-up":
            x-amazon-apigateway-any-method: *pages
            post: {responses: {}, x-amazon-apigateway-integration: *to-pages}
          "/account/resend":
            x-amazon-apigateway-any-method: *pages
            post: {responses: {}, x-amazon-apigateway-integration: *to-pages}
          "/account/sign-in":
            x-amazon-apigateway-any-method: *pages
            post: {responses: {}, x-amazon-apigateway-integration: *to-pages}
          "/account/email-code":
            x-amazon-apigateway-any-method: *pages
            post: {responses: {}, x-amazon-apigateway-integration: *to-pages}
          "/account":
            x-amazon-apigateway-any-method: *pages

          "/console":
            x-amazon-apigateway-any-method: &console
              responses: {}
              x-amazon-apigateway-integration: &to-console
                type: aws_proxy
                httpMethod: POST
                uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ConsoleFunction.Arn}/invocations
          "/console/{page}":
            x-amazon-apigateway-any-method: *console

  ApiKey:
    Type: AWS::ApiGateway::ApiKey
    Condition: IsRest
    Properties:
      Enabled: true

  UsagePlan:
    Type: AWS::ApiGateway::UsagePlan
    Condition: IsRest
    Properties:
      ApiStages: [{ApiId: !Ref Api, Stage: !Ref Api.Stage}]
      Throttle: {RateLimit: !Ref ApiRate, BurstLimit: !Ref ApiRate}

  UsagePlanKey:
    Type: AWS::ApiGateway::UsagePlanKey
    Condition: IsRest
    Properties:
      UsagePlanId: !Ref UsagePlan
      KeyId: !Ref ApiKey
      KeyType: API_KEY

  # ---- The HTTP API. No route may end in a slash, so each path has a greedy one beside it.

  HttpApi:
    Type: AWS::ApiGatewayV2::Api
    Condition: IsHttp
    Properties:
      FailOnWarnings: true
      Body:
        openapi: 3.0.1
        info: {title: !Ref AWS::StackName, version: "1.0"}
        components:
          x-amazon-apigateway-integrations:
            info:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${InfoFunction.Arn}/invocations
            health:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${HealthFunction.Arn}/invocations
            jwks:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${JwksFunction.Arn}/invocations
            register:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${RegisterFunction.Arn}/invocations
            verify-email:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${VerifyEmailFunction.Arn}/invocations
            login:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${LoginFunction.Arn}/invocations
            resend-code:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ResendCodeFunction.Arn}/invocations
            refresh-token:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${RefreshTokenFunction.Arn}/invocations
            logout:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${LogoutFunction.Arn}/invocations
            logout-all:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${LogoutAllFunction.Arn}/invocations
            verify-token:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${VerifyTokenFunction.Arn}/invocations
            me:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${MeFunction.Arn}/invocations
            change-password:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ChangePasswordFunction.Arn}/invocations
            forgot-password:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ForgotPasswordFunction.Arn}/invocations
            reset-password:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ResetPasswordFunction.Arn}/invocations
            change-email:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ChangeEmailFunction.Arn}/invocations
            confirm-email-change:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ConfirmEmailChangeFunction.Arn}/invocations
            delete-account:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${DeleteAccountFunction.Arn}/invocations
            sessions:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${SessionsFunction.Arn}/invocations
            totp:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${TotpFunction.Arn}/invocations
            second-factor:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${SecondFactorFunction.Arn}/invocations
            passkeys:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${PasskeysFunction.Arn}/invocations
            email-code:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${EmailCodeFunction.Arn}/invocations
            reauthenticate:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ReauthenticateFunction.Arn}/invocations
            providers:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ProvidersFunction.Arn}/invocations
            identities:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${IdentitiesFunction.Arn}/invocations
            token:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${TokenFunction.Arn}/invocations
            authorize:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${AuthorizeFunction.Arn}/invocations
            userinfo:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${UserinfoFunction.Arn}/invocations
            revoke:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${RevokeFunction.Arn}/invocations
            introspect:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${IntrospectFunction.Arn}/invocations
            end-session:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${EndSessionFunction.Arn}/invocations
            device-authorization:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${DeviceAuthorizationFunction.Arn}/invocations
            admin:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${AdminFunction.Arn}/invocations
            pages:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${PagesFunction.Arn}/invocations
            console:
              type: aws_proxy
              httpMethod: POST
              payloadFormatVersion: "2.0"
              uri: !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ConsoleFunction.Arn}/invocations
        paths:
          /$default:
            x-amazon-apigateway-any-method:
              isDefaultRoute: true
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/info"}
          "/api/health":
            x-amazon-apigateway-any-method: &http-health
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/health"}
          "/api/health/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-health
          "/api/status":
            x-amazon-apigateway-any-method: *http-health
          "/api/status/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-health
          "/health":
            x-amazon-apigateway-any-method: *http-health
          "/health/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-health
          "/.well-known/jwks.json":
            x-amazon-apigateway-any-method: &http-jwks
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/jwks"}
          "/.well-known/jwks.json/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-jwks
          "/.well-known/oauth-authorization-server":
            x-amazon-apigateway-any-method: *http-jwks
          "/.well-known/oauth-authorization-server/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-jwks
          "/.well-known/openid-configuration":
            x-amazon-apigateway-any-method: *http-jwks
          "/.well-known/openid-configuration/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-jwks
          "/api/auth/register":
            x-amazon-apigateway-any-method: &http-register
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/register"}
            post: *http-register
          "/api/auth/register/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-register
            post: *http-register
          "/api/v1/auth/register":
            x-amazon-apigateway-any-method: *http-register
            post: *http-register
          "/api/v1/auth/register/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-register
            post: *http-register
          "/auth/register":
            x-amazon-apigateway-any-method: *http-register
            post: *http-register
          "/auth/register/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-register
            post: *http-register
          "/api/v1/auth/verify-email":
            x-amazon-apigateway-any-method: &http-verify-email
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/verify-email"}
          "/api/v1/auth/verify-email/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-verify-email
          "/auth/verify-email":
            x-amazon-apigateway-any-method: *http-verify-email
          "/auth/verify-email/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-verify-email
          "/api/auth/login":
            x-amazon-apigateway-any-method: &http-login
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/login"}
            post: *http-login
          "/api/auth/login/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-login
            post: *http-login
          "/api/v1/auth/login":
            x-amazon-apigateway-any-method: *http-login
            post: *http-login
          "/api/v1/auth/login/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-login
            post: *http-login
          "/auth/login":
            x-amazon-apigateway-any-method: *http-login
            post: *http-login
          "/auth/login/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-login
            post: *http-login
          "/api/v1/auth/resend-verification":
            x-amazon-apigateway-any-method: &http-resend-code
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/resend-code"}
            post: *http-resend-code
          "/api/v1/auth/resend-verification-email":
            x-amazon-apigateway-any-method: *http-resend-code
            post: *http-resend-code
          "/api/v1/auth/resend-verification-email/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-resend-code
            post: *http-resend-code
          "/api/v1/auth/resend-verification/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-resend-code
            post: *http-resend-code
          "/auth/resend-code":
            x-amazon-apigateway-any-method: *http-resend-code
            post: *http-resend-code
          "/auth/resend-code/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-resend-code
            post: *http-resend-code
          "/api/auth/refresh":
            x-amazon-apigateway-any-method: &http-refresh-token
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/refresh-token"}
          "/api/auth/refresh/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-refresh-token
          "/api/v1/auth/refresh":
            x-amazon-apigateway-any-method: *http-refresh-token
          "/api/v1/auth/refresh-token":
            x-amazon-apigateway-any-method: *http-refresh-token
          "/api/v1/auth/refresh-token/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-refresh-token
          "/api/v1/auth/refresh/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-refresh-token
          "/auth/refresh-token":
            x-amazon-apigateway-any-method: *http-refresh-token
          "/auth/refresh-token/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-refresh-token
          "/api/auth/logout":
            x-amazon-apigateway-any-method: &http-logout
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/logout"}
          "/api/auth/logout/refresh":
            x-amazon-apigateway-any-method: *http-logout
          "/api/auth/logout/refresh/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-logout
          "/api/auth/logout/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-logout
          "/api/v1/auth/logout":
            x-amazon-apigateway-any-method: *http-logout
          "/api/v1/auth/logout/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-logout
          "/auth/logout":
            x-amazon-apigateway-any-method: *http-logout
          "/auth/logout/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-logout
          "/api/v1/auth/logout-all":
            x-amazon-apigateway-any-method: &http-logout-all
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/logout-all"}
          "/api/v1/auth/logout-all/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-logout-all
          "/api/v1/auth/logoutall":
            x-amazon-apigateway-any-method: *http-logout-all
          "/api/v1/auth/logoutall/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-logout-all
          "/auth/logout-all":
            x-amazon-apigateway-any-method: *http-logout-all
          "/auth/logout-all/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-logout-all
          "/api/v1/auth/verify-token":
            x-amazon-apigateway-any-method: &http-verify-token
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/verify-token"}
          "/api/v1/auth/verify-token/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-verify-token
          "/auth/verify-token":
            x-amazon-apigateway-any-method: *http-verify-token
          "/auth/verify-token/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-verify-token
          "/api/auth/me":
            x-amazon-apigateway-any-method: &http-me
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/me"}
          "/api/auth/me/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-me
          "/api/v1/auth/me":
            x-amazon-apigateway-any-method: *http-me
          "/api/v1/auth/me/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-me
          "/auth/me":
            x-amazon-apigateway-any-method: *http-me
          "/auth/me/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-me
          "/api/auth/change-password":
            x-amazon-apigateway-any-method: &http-change-password
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/change-password"}
          "/api/auth/change-password/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-change-password
          "/api/v1/auth/change-password":
            x-amazon-apigateway-any-method: *http-change-password
          "/api/v1/auth/change-password/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-change-password
          "/auth/change-password":
            x-amazon-apigateway-any-method: *http-change-password
          "/auth/change-password/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-change-password
          "/api/v1/auth/forgot-password":
            x-amazon-apigateway-any-method: &http-forgot-password
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/forgot-password"}
            post: *http-forgot-password
          "/api/v1/auth/forgot-password/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-forgot-password
            post: *http-forgot-password
          "/api/v1/auth/password-reset":
            x-amazon-apigateway-any-method: *http-forgot-password
            post: *http-forgot-password
          "/api/v1/auth/password-reset/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-forgot-password
            post: *http-forgot-password
          "/auth/forgot-password":
            x-amazon-apigateway-any-method: *http-forgot-password
            post: *http-forgot-password
          "/auth/forgot-password/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-forgot-password
            post: *http-forgot-password
          "/api/v1/auth/password-reset-confirm":
            x-amazon-apigateway-any-method: &http-reset-password
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/reset-password"}
          "/api/v1/auth/password-reset-confirm/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-reset-password
          "/api/v1/auth/reset-password":
            x-amazon-apigateway-any-method: *http-reset-password
          "/api/v1/auth/reset-password/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-reset-password
          "/auth/reset-password":
            x-amazon-apigateway-any-method: *http-reset-password
          "/auth/reset-password/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-reset-password
          "/auth/change-email":
            x-amazon-apigateway-any-method: &http-change-email
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/change-email"}
          "/auth/change-email/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-change-email
          "/auth/confirm-email-change":
            x-amazon-apigateway-any-method: &http-confirm-email-change
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/confirm-email-change"}
          "/auth/confirm-email-change/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-confirm-email-change
          "/auth/delete-account":
            x-amazon-apigateway-any-method: &http-delete-account
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/delete-account"}
          "/auth/delete-account/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-delete-account
          "/auth/sessions":
            x-amazon-apigateway-any-method: &http-sessions
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/sessions"}
          "/auth/sessions/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-sessions
          "/auth/totp/confirm":
            x-amazon-apigateway-any-method: &http-totp
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/totp"}
          "/auth/totp/confirm/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-totp
          "/auth/totp/disable":
            x-amazon-apigateway-any-method: *http-totp
          "/auth/totp/disable/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-totp
          "/auth/totp/enroll":
            x-amazon-apigateway-any-method: *http-totp
          "/auth/totp/enroll/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-totp
          "/auth/totp/recovery-codes":
            x-amazon-apigateway-any-method: *http-totp
          "/auth/totp/recovery-codes/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-totp
          "/auth/second-factor":
            x-amazon-apigateway-any-method: &http-second-factor
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/second-factor"}
          "/auth/second-factor/confirm":
            x-amazon-apigateway-any-method: *http-second-factor
          "/auth/second-factor/confirm/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-second-factor
          "/auth/second-factor/enroll":
            x-amazon-apigateway-any-method: *http-second-factor
          "/auth/second-factor/enroll/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-second-factor
          "/auth/second-factor/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-second-factor
          "/auth/passkeys":
            x-amazon-apigateway-any-method: &http-passkeys
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/passkeys"}
          "/auth/passkeys/login/finish":
            x-amazon-apigateway-any-method: *http-passkeys
          "/auth/passkeys/login/finish/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-passkeys
          "/auth/passkeys/login/start":
            x-amazon-apigateway-any-method: *http-passkeys
          "/auth/passkeys/login/start/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-passkeys
          "/auth/passkeys/register/finish":
            x-amazon-apigateway-any-method: *http-passkeys
          "/auth/passkeys/register/finish/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-passkeys
          "/auth/passkeys/register/start":
            x-amazon-apigateway-any-method: *http-passkeys
          "/auth/passkeys/register/start/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-passkeys
          "/auth/passkeys/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-passkeys
          "/auth/email-code":
            x-amazon-apigateway-any-method: &http-email-code
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/email-code"}
            post: *http-email-code
          "/auth/email-code/verify":
            x-amazon-apigateway-any-method: *http-email-code
          "/auth/email-code/verify/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-email-code
          "/auth/email-code/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-email-code
            post: *http-email-code
          "/auth/reauthenticate/code":
            x-amazon-apigateway-any-method: &http-reauthenticate
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/reauthenticate"}
          "/auth/reauthenticate/code/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-reauthenticate
          "/auth/reauthenticate/passkey":
            x-amazon-apigateway-any-method: *http-reauthenticate
          "/auth/reauthenticate/passkey/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-reauthenticate
          "/auth/reauthenticate/send-code":
            x-amazon-apigateway-any-method: *http-reauthenticate
          "/auth/reauthenticate/send-code/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-reauthenticate
          "/auth/providers":
            x-amazon-apigateway-any-method: &http-providers
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/providers"}
          "/auth/providers/finish":
            x-amazon-apigateway-any-method: *http-providers
          "/auth/providers/finish/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-providers
          "/auth/providers/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-providers
          "/auth/identities":
            x-amazon-apigateway-any-method: &http-identities
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/identities"}
          "/auth/identities/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-identities
          "/oauth2/token":
            x-amazon-apigateway-any-method: &http-token
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/token"}
          "/oauth2/token/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-token
          "/oauth2/authorize":
            x-amazon-apigateway-any-method: &http-authorize
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/authorize"}
          "/oauth2/authorize/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-authorize
          "/oauth2/userinfo":
            x-amazon-apigateway-any-method: &http-userinfo
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/userinfo"}
          "/oauth2/userinfo/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-userinfo
          "/oauth2/revoke":
            x-amazon-apigateway-any-method: &http-revoke
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/revoke"}
          "/oauth2/revoke/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-revoke
          "/oauth2/introspect":
            x-amazon-apigateway-any-method: &http-introspect
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/introspect"}
          "/oauth2/introspect/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-introspect
          "/logout":
            x-amazon-apigateway-any-method: &http-end-session
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/end-session"}
          "/logout/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-end-session
          "/oauth2/device_authorization":
            x-amazon-apigateway-any-method: &http-device-authorization
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/device-authorization"}
          "/oauth2/device_authorization/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-device-authorization
          "/admin/invitations":
            x-amazon-apigateway-any-method: &http-admin
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/admin"}
          "/admin/invitations/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-admin
          "/admin/users":
            x-amazon-apigateway-any-method: *http-admin
          "/admin/users/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-admin
          "/account":
            x-amazon-apigateway-any-method: &http-pages
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/pages"}
          "/account/email-code":
            x-amazon-apigateway-any-method: *http-pages
            post: *http-pages
          "/account/email-code/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-pages
            post: *http-pages
          "/account/forgot":
            x-amazon-apigateway-any-method: *http-pages
            post: *http-pages
          "/account/forgot/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-pages
            post: *http-pages
          "/account/resend":
            x-amazon-apigateway-any-method: *http-pages
            post: *http-pages
          "/account/resend/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-pages
            post: *http-pages
          "/account/sign-in":
            x-amazon-apigateway-any-method: *http-pages
            post: *http-pages
          "/account/sign-in/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-pages
            post: *http-pages
          "/account/sign-up":
            x-amazon-apigateway-any-method: *http-pages
            post: *http-pages
          "/account/sign-up/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-pages
            post: *http-pages
          "/account/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-pages
          "/console":
            x-amazon-apigateway-any-method: &http-console
              responses: {default: {description: The function's reply}}
              x-amazon-apigateway-integration: {$ref: "#/components/x-amazon-apigateway-integrations/console"}
          "/console/{proxy+}":
            parameters: [{name: proxy+, in: path, required: true, schema: {type: string}}]
            x-amazon-apigateway-any-method: *http-console

  HttpStage:
    Type: AWS::ApiGatewayV2::Stage
    Condition: IsHttp
    Properties:
      ApiId: !Ref HttpApi
      StageName: $default
      AutoDeploy: true
      DefaultRouteSettings: {ThrottlingRateLimit: !Ref ApiRate, ThrottlingBurstLimit: !Ref ApiRate}
      RouteSettings:
        "POST /account/email-code": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /account/email-code/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /account/forgot": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /account/forgot/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /account/resend": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /account/resend/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /account/sign-in": {ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        "POST /account/sign-in/{proxy+}": {ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        "POST /account/sign-up": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /account/sign-up/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/auth/login": {ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        "POST /api/auth/login/{proxy+}": {ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        "POST /api/auth/register": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/auth/register/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/v1/auth/forgot-password": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/v1/auth/forgot-password/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/v1/auth/login": {ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        "POST /api/v1/auth/login/{proxy+}": {ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        "POST /api/v1/auth/password-reset": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/v1/auth/password-reset/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/v1/auth/register": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/v1/auth/register/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/v1/auth/resend-verification": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/v1/auth/resend-verification-email": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/v1/auth/resend-verification-email/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /api/v1/auth/resend-verification/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /auth/email-code": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /auth/email-code/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /auth/forgot-password": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /auth/forgot-password/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /auth/login": {ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        "POST /auth/login/{proxy+}": {ThrottlingRateLimit: !Ref LoginRate, ThrottlingBurstLimit: !Ref LoginRate}
        "POST /auth/register": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /auth/register/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /auth/resend-code": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}
        "POST /auth/resend-code/{proxy+}": {ThrottlingRateLimit: !Ref MailingRate, ThrottlingBurstLimit: !Ref MailingRate}

  # ---- The custom domain, which either kind of API can be mapped to

  Domain:
    Type: AWS::ApiGateway::DomainName
    Condition: HasDomain
    Properties:
      DomainName: !Ref DomainName
      RegionalCertificateArn: !Ref CertificateArn
      EndpointConfiguration: {Types: [REGIONAL]}
      SecurityPolicy: TLS_1_2

  DomainMapping:
    Type: AWS::ApiGateway::BasePathMapping
    Condition: RestHasDomain
    Properties:
      DomainName: !Ref Domain
      RestApiId: !Ref Api
      Stage: !Ref Api.Stage

  HttpDomainMapping:
    Type: AWS::ApiGatewayV2::ApiMapping
    Condition: HttpHasDomain
    Properties:
      DomainName: !Ref Domain
      ApiId: !Ref HttpApi
      Stage: !Ref HttpStage

  DomainRecord:
    Type: AWS::Route53::RecordSet
    Condition: HasHostedZone
    Properties:
      HostedZoneId: !Ref HostedZoneId
      Name: !Ref DomainName
      Type: A
      AliasTarget:
        DNSName: !GetAtt Domain.RegionalDomainName
        HostedZoneId: !GetAtt Domain.RegionalHostedZoneId

  # ---- For the operator's other APIs. This API does not invoke it, so it may name this API.

  AuthorizerFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: authorizer}}
    Properties:
      Policies:
        - !Ref Starts
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:BatchGetItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["user#*", "session#*", "client#*", "directory#*"]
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

  # ---- Mail

  MailerFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: mailer}}
    Properties:
      Policies:
        - !Ref Starts
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:GetItem", "dynamodb:BatchGetItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["mail#*", "attempt#*", "suppressed#*", "template#*", "spent#*"]
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["mail#*", "attempt#*"]
            - Effect: Allow
              Action: ["dynamodb:Query"]
              Resource: !Sub ${AccountsTable.Arn}/index/lists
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
            - !If
              - MailPasswordIsArn
              - {Effect: Allow, Action: ["secretsmanager:GetSecretValue"], Resource: !Ref MailPassword}
              - !Ref AWS::NoValue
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
      Timeout: 285
      EventInvokeConfig: {MaximumRetryAttempts: 0}
      Environment:
        Variables:
          SES_CONFIGURATION_SET: !Ref MailConfigurationSet
          MAIL_DEFAULT_SENDER: !Ref MailDefaultSender
          MAIL_REPLY_TO: !Ref MailReplyTo
          MAIL_SERVER: !Ref MailServer
          MAIL_PORT: !Ref MailPort
          MAIL_SECURITY: !Ref MailSecurity
          MAIL_USERNAME: !Ref MailUsername
          MAIL_PASSWORD: !Ref MailPassword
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

  MailFeedbackFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: mail-feedback}}
    Properties:
      Policies:
        - !Ref Starts
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:BatchGetItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["spent#*", "email#*"]
            - Effect: Allow
              Action: ["dynamodb:PutItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["suppressed#*"]
      Events:
        Feedback: {Type: SNS, Properties: {Topic: !Ref MailFeedbackTopic}}

  # ---- Events. A function of their own, so that a dead receiver holds up no mail.

  EventSenderFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: event-sender}}
    Properties:
      Policies:
        - !Ref Starts
        - Statement:
            - Effect: Allow
              Action: ["dynamodb:GetItem", "dynamodb:BatchGetItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["event#*", "attempt#*", "user#*"]
            - Effect: Allow
              Action: ["dynamodb:PutItem", "dynamodb:DeleteItem"]
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["event#*", "attempt#*"]
            - Effect: Allow
              Action: ["dynamodb:Query"]
              Resource: !Sub ${AccountsTable.Arn}/index/lists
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
      Timeout: 285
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

  # ---- Alarms

  AlarmTopic:
    Type: AWS::SNS::Topic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties:
      TopicArn: !Ref AlarmTopic
      Protocol: email
      Endpoint: !Ref AlarmEmail

  ServerErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The API answered five requests with a 5xx within five minutes. The log has each cause.
      Namespace: AWS/ApiGateway
      MetricName: !If [IsRest, 5XXError, 5xx]
      Dimensions: !If [IsRest, [{Name: ApiName, Value: !Ref AWS::StackName}, {Name: Stage, Value: prod}], [{Name: ApiId, Value: !Ref HttpApi}]]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 5
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  LambdaThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Lambda refused an invocation. All of the region's functions share one concurrency quota.
      Namespace: AWS/Lambda
      MetricName: Throttles
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  TableThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: DynamoDB is throttling a table.
      Metrics:
        - {Id: throttles, Expression: SUM(METRICS())}
        - Id: reads
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/DynamoDB, MetricName: ReadThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref AccountsTable}]}
            Period: 300
            Stat: Sum
        - Id: writes
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/DynamoDB, MetricName: WriteThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref AccountsTable}]}
            Period: 300
            Stat: Sum
        - Id: counts
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/DynamoDB, MetricName: WriteThrottleEvents, Dimensions: [{Name: TableName, Value: !Ref CountersTable}]}
            Period: 300
            Stat: Sum
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 10
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  MailDelayAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The mailer is more than two minutes behind the stream.
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{Name: FunctionName, Value: !Ref MailerFunction}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 120000
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  DeadLetterQueueAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The mailer gave up on some emails. See `postern mail list`, then `postern mail resend`.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An email was rejected permanently. See `postern mail list`.
      Namespace: !Sub Postern/${AWS::StackName}
      MetricName: DeadLetters
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  DeadLettersMetric:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref Logs
      FilterPattern: '{ $.event = "mail_dead" }'
      MetricTransformations:
        - {MetricNamespace: !Sub "Postern/${AWS::StackName}", MetricName: DeadLetters, MetricValue: "1"}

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
