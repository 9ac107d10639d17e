  {{ id }}Function:
    Type: AWS::Serverless::Function
    {%- if !is_prebuilt %}
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: {{ declared.name }}{{ "}}" }}
    {%- endif %}
    Properties:
      {%- if is_prebuilt %}
      CodeUri: functions/{{ declared.name }}.zip
      {%- endif %}
      {%- if declared.memory != Memory::Small %}
      MemorySize: !FindInMap [Memory, !Ref MaxMemory, {{ "{:?}"|format(declared.memory) }}]
      {%- endif %}
      Policies:
        - !Ref Starts
        {%- if declared.on_accounts %}
        - !Ref ReadsAccounts
        - !Ref CountsRequests
        {%- if declared.writes.is_some() %}
        - !Ref KeepsHistory
        {%- endif %}
        {%- endif %}
        {%- if declared.signs %}
        - !Ref CreatesFirstKey
        {%- endif %}
        {%- if self.has_own_rights() %}
        - Statement:
            {%- for grant in self.grants() %}
            - Effect: Allow
              Action: {{ self::actions(grant) }}
              Resource: !GetAtt AccountsTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: {{ self::keys(grant) }}
            {%- endfor %}
            {%- if declared.clears_failed_logins %}
            - Effect: Allow
              Action: ["dynamodb:DeleteItem"]
              Resource: !GetAtt CountersTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["failed-logins*"]
            {%- endif %}
            {%- if declared.lifts_suppressions %}
            - Effect: Allow
              Action: ["ses:DeleteSuppressedDestination"]
              Resource: "*"
            {%- endif %}
            {%- if declared.lists %}
            - Effect: Allow
              Action: ["dynamodb:Query"]
              Resource: !Sub ${AccountsTable.Arn}/index/lists
            {%- endif %}
        {%- endif %}
