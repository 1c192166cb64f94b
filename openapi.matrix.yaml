paths:
  /_matrix/key/v2/server:
    get:
      operationId: matrixServerKeys
      tags: [Matrix keys]
      summary: Get this server's Matrix keys
      responses:
        '200':
          description: The current and old keys, signed by the current ones.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixServerKeys } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/key/v2/server/{keyId}:
    get:
      operationId: matrixServerKeysById
      tags: [Matrix keys]
      summary: Get this server's Matrix keys, whichever ID is named
      parameters:
        - { name: keyId, in: path, required: true, schema: { type: string, maxLength: 255 } }
      responses:
        '200':
          description: The current and old keys, signed by the current ones.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixServerKeys } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/key/v2/query:
    post:
      operationId: matrixQueryKeys
      tags: [Matrix keys]
      summary: Get the keys of several servers
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixKeyQuery } }
      responses:
        '200':
          description: Signed by their server and by this one. A server whose keys cannot be had is left out.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixNotarisedKeys } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/key/v2/query/{serverName}:
    get:
      operationId: matrixQueryServer
      tags: [Matrix keys]
      summary: Get another server's keys
      parameters:
        - { name: serverName, in: path, required: true, schema: { type: string, maxLength: 255 } }
        - {
            name: minimum_valid_until_ts,
            in: query,
            schema: { $ref: schemas/matrix.json#/$defs/MatrixTimestamp },
          }
        - name: minimumValidUntilTs
          in: query
          description: The same, as some Java clients spell it.
          schema: { $ref: schemas/matrix.json#/$defs/MatrixTimestamp }
      responses:
        '200':
          description: Signed by their server and by this one. A server whose keys cannot be had is left out.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixNotarisedKeys } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/key/v2/query/{serverName}/{keyId}:
    get:
      operationId: matrixQueryServerKey
      tags: [Matrix keys]
      summary: Get another server's keys, anew if this one is not among them
      parameters:
        - { name: serverName, in: path, required: true, schema: { type: string, maxLength: 255 } }
        - { name: keyId, in: path, required: true, schema: { type: string, maxLength: 255 } }
        - {
            name: minimum_valid_until_ts,
            in: query,
            schema: { $ref: schemas/matrix.json#/$defs/MatrixTimestamp },
          }
        - name: minimumValidUntilTs
          in: query
          description: The same, as some Java clients spell it.
          schema: { $ref: schemas/matrix.json#/$defs/MatrixTimestamp }
      responses:
        '200':
          description: Signed by their server and by this one. A server whose keys cannot be had is left out.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixNotarisedKeys } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/versions:
    get:
      operationId: identityVersions
      tags: [Matrix identity]
      summary: List the versions of the specification
      responses:
        '200':
          description: The versions.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixVersions } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2:
    get:
      operationId: identityV2Status
      tags: [Matrix identity]
      summary: Check that the identity service is here
      responses:
        '200':
          description: It is.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmpty } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/account/register:
    post:
      operationId: identityV2Register
      tags: [Matrix identity]
      summary: Exchange a homeserver's OpenID token for a token
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixOpenIdToken } }
      responses:
        '200':
          description: It lasts 90 days.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixIdentityToken } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/account:
    get:
      operationId: identityV2Account
      tags: [Matrix identity]
      summary: Get the token's user
      security: [{ identityToken: [] }]
      responses:
        '200':
          description: The user.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixAccount } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/account/logout:
    post:
      operationId: identityV2Logout
      tags: [Matrix identity]
      summary: End the token
      security: [{ identityTokenBeforeTerms: [] }]
      responses:
        '200':
          description: It is ended.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmpty } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/terms:
    get:
      operationId: identityV2Terms
      tags: [Matrix identity]
      summary: List the policies that users must accept
      responses:
        '200':
          description: The policies.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixTerms } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }
    post:
      operationId: identityV2AcceptTerms
      tags: [Matrix identity]
      summary: Accept policies by their URLs
      security: [{ identityTokenBeforeTerms: [] }]
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixAcceptance } }
      responses:
        '200':
          description: Those that are current are accepted.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmpty } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/hash_details:
    get:
      operationId: identityV2HashDetails
      tags: [Matrix identity]
      summary: Get the pepper and algorithms for look-ups
      security: [{ identityToken: [] }]
      responses:
        '200':
          description: The details.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixHashDetails } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/lookup:
    post:
      operationId: identityV2Lookup
      tags: [Matrix identity]
      summary: Find the users of hashed addresses
      security: [{ identityToken: [] }]
      x-max-bytes: 1048576
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixLookup } }
      responses:
        '200':
          description: Those that are bound.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixMappings } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/pubkey/isvalid:
    get:
      operationId: identityV2KeyIsValid
      tags: [Matrix identity]
      summary: Check a long-term key
      parameters:
        - { name: public_key, in: query, required: true, schema: { type: string, maxLength: 255 } }
      responses:
        '200':
          description: Whether it is current.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixValidity } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/pubkey/ephemeral/isvalid:
    get:
      operationId: identityV2EphemeralKeyIsValid
      tags: [Matrix identity]
      summary: Check an invite's key
      parameters:
        - { name: public_key, in: query, required: true, schema: { type: string, maxLength: 255 } }
      responses:
        '200':
          description: Whether its invite is known and has not expired.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixValidity } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/pubkey/{keyId}:
    get:
      operationId: identityV2PublicKey
      tags: [Matrix identity]
      summary: Get a long-term key
      parameters:
        - { name: keyId, in: path, required: true, schema: { type: string, maxLength: 255 } }
      responses:
        '200':
          description: The key. `ed25519:0` stands for the current one.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixPublicKey } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/validate/email/requestToken:
    post:
      operationId: identityV2RequestEmailToken
      tags: [Matrix identity]
      summary: Send a token to an e-mail address
      security: [{ identityToken: [] }]
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmailRequest } }
          application/x-www-form-urlencoded:
            { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmailRequest } }
      responses:
        '200':
          description: The session.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmailSession } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/validate/email/submitToken:
    post:
      operationId: identityV2SubmitEmailToken
      tags: [Matrix identity]
      summary: Validate an e-mail address
      security: [{ identityToken: [] }]
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixTokenSubmission } }
          application/x-www-form-urlencoded:
            { schema: { $ref: schemas/matrix.json#/$defs/MatrixTokenSubmission } }
      responses:
        '200':
          description: It is validated.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixSuccess } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }
    get:
      operationId: identityV2FollowEmailLink
      tags: [Matrix identity]
      summary: Validate an e-mail address in a browser
      parameters:
        - { name: sid, in: query, required: true, schema: { type: string, maxLength: 255 } }
        - {
            name: client_secret,
            in: query,
            required: true,
            schema: { $ref: schemas/matrix.json#/$defs/MatrixClientSecret },
          }
        - { name: token, in: query, required: true, schema: { type: string, maxLength: 255 } }
        - { name: brand, in: query, schema: { type: string, maxLength: 255 } }
      responses:
        '200': { $ref: '#/components/responses/MatrixValidationPage' }
        '302':
          description: It is validated, and the session's `next_link` is allowed.
          headers:
            Location:
              required: true
              schema: { type: string }
        4XX: { $ref: '#/components/responses/MatrixValidationPage' }
        5XX: { $ref: '#/components/responses/MatrixValidationPage' }

  /_matrix/identity/v2/validate/msisdn/requestToken:
    post:
      operationId: identityV2RequestPhoneToken
      tags: [Matrix identity]
      summary: Send a token to a phone number
      security: [{ identityToken: [] }]
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixPhoneRequest } }
          application/x-www-form-urlencoded:
            { schema: { $ref: schemas/matrix.json#/$defs/MatrixPhoneRequest } }
      responses:
        '200':
          description: The session.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixPhoneSession } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/validate/msisdn/submitToken:
    post:
      operationId: identityV2SubmitPhoneToken
      tags: [Matrix identity]
      summary: Validate a phone number
      security: [{ identityToken: [] }]
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixTokenSubmission } }
          application/x-www-form-urlencoded:
            { schema: { $ref: schemas/matrix.json#/$defs/MatrixTokenSubmission } }
      responses:
        '200':
          description: It is validated.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixSuccess } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }
    get:
      operationId: identityV2FollowPhoneLink
      tags: [Matrix identity]
      summary: Validate a phone number in a browser
      parameters:
        - { name: sid, in: query, required: true, schema: { type: string, maxLength: 255 } }
        - {
            name: client_secret,
            in: query,
            required: true,
            schema: { $ref: schemas/matrix.json#/$defs/MatrixClientSecret },
          }
        - { name: token, in: query, required: true, schema: { type: string, maxLength: 255 } }
        - { name: brand, in: query, schema: { type: string, maxLength: 255 } }
      responses:
        '200': { $ref: '#/components/responses/MatrixValidationPage' }
        '302':
          description: It is validated, and the session's `next_link` is allowed.
          headers:
            Location:
              required: true
              schema: { type: string }
        4XX: { $ref: '#/components/responses/MatrixValidationPage' }
        5XX: { $ref: '#/components/responses/MatrixValidationPage' }

  /_matrix/identity/v2/3pid/getValidated3pid:
    get:
      operationId: identityV2ValidatedAddress
      tags: [Matrix identity]
      summary: Get the address of a validated session
      security: [{ identityToken: [] }]
      parameters:
        - { name: sid, in: query, required: true, schema: { type: string, maxLength: 255 } }
        - {
            name: client_secret,
            in: query,
            required: true,
            schema: { $ref: schemas/matrix.json#/$defs/MatrixClientSecret },
          }
      responses:
        '200':
          description: The address.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixValidatedAddress } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/3pid/bind:
    post:
      operationId: identityV2Bind
      tags: [Matrix identity]
      summary: Publish that a validated address belongs to a user
      security: [{ identityToken: [] }]
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixBind } }
          application/x-www-form-urlencoded: { schema: { $ref: schemas/matrix.json#/$defs/MatrixBind } }
      responses:
        '200':
          description: The signed association.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixAssociation } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/3pid/unbind:
    post:
      operationId: identityV2Unbind
      tags: [Matrix identity]
      summary: Take an address off a user
      description: Needs a validated session for the address, or an `X-Matrix` signature by the user's homeserver.
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixUnbind } }
      responses:
        '200':
          description: The address is not bound to that user.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmpty } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/store-invite:
    post:
      operationId: identityV2StoreInvite
      tags: [Matrix identity]
      summary: Invite an e-mail address to a room
      security: [{ identityToken: [] }]
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixInvite } }
          application/x-www-form-urlencoded: { schema: { $ref: schemas/matrix.json#/$defs/MatrixInvite } }
      responses:
        '200':
          description: It is stored and mailed.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixStoredInvite } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/v2/sign-ed25519:
    post:
      operationId: identityV2SignInvite
      tags: [Matrix identity]
      summary: Sign an invite's acceptance with the key from its mail
      security: [{ identityToken: [] }]
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixSigningRequest } }
          application/x-www-form-urlencoded:
            { schema: { $ref: schemas/matrix.json#/$defs/MatrixSigningRequest } }
      responses:
        '200':
          description: The signed acceptance.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixSignedInvite } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1:
    get:
      operationId: identityV1Status
      tags: [Matrix identity v1]
      summary: Check that the identity service is here
      responses:
        '200':
          description: It is.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmpty } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/lookup:
    get:
      operationId: identityV1Lookup
      tags: [Matrix identity v1]
      summary: Find the user of an address
      description: Refused unless CANTUS_MATRIX_IDENTITY_FULL_V1 is on.
      parameters:
        - { name: medium, in: query, required: true, schema: { type: string, maxLength: 255 } }
        - { name: address, in: query, required: true, schema: { type: string, maxLength: 1024 } }
      responses:
        '200':
          description: The signed association, or an empty object.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixAssociationIfAny } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/bulk_lookup:
    post:
      operationId: identityV1BulkLookup
      tags: [Matrix identity v1]
      summary: Find the users of several addresses
      description: Refused unless CANTUS_MATRIX_IDENTITY_FULL_V1 is on.
      x-max-bytes: 1048576
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixBulkLookup } }
      responses:
        '200':
          description: Medium, address and user of those that are bound.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixBulkMatches } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/pubkey/isvalid:
    get:
      operationId: identityV1KeyIsValid
      tags: [Matrix identity v1]
      summary: Check a long-term key
      parameters:
        - { name: public_key, in: query, required: true, schema: { type: string, maxLength: 255 } }
      responses:
        '200':
          description: Whether it is current.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixValidity } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/pubkey/ephemeral/isvalid:
    get:
      operationId: identityV1EphemeralKeyIsValid
      tags: [Matrix identity v1]
      summary: Check an invite's key
      parameters:
        - { name: public_key, in: query, required: true, schema: { type: string, maxLength: 255 } }
      responses:
        '200':
          description: Whether its invite is known and has not expired.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixValidity } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/pubkey/{keyId}:
    get:
      operationId: identityV1PublicKey
      tags: [Matrix identity v1]
      summary: Get a long-term key
      parameters:
        - { name: keyId, in: path, required: true, schema: { type: string, maxLength: 255 } }
      responses:
        '200':
          description: The key. `ed25519:0` stands for the current one.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixPublicKey } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/validate/email/requestToken:
    post:
      operationId: identityV1RequestEmailToken
      tags: [Matrix identity v1]
      summary: Send a token to an e-mail address
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmailRequest } }
          application/x-www-form-urlencoded:
            { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmailRequest } }
      responses:
        '200':
          description: The session.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmailSession } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/validate/email/submitToken:
    post:
      operationId: identityV1SubmitEmailToken
      tags: [Matrix identity v1]
      summary: Validate an e-mail address
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixTokenSubmission } }
          application/x-www-form-urlencoded:
            { schema: { $ref: schemas/matrix.json#/$defs/MatrixTokenSubmission } }
      responses:
        '200':
          description: It is validated.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixSuccess } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }
    get:
      operationId: identityV1FollowEmailLink
      tags: [Matrix identity v1]
      summary: Validate an e-mail address in a browser
      parameters:
        - { name: sid, in: query, required: true, schema: { type: string, maxLength: 255 } }
        - {
            name: client_secret,
            in: query,
            required: true,
            schema: { $ref: schemas/matrix.json#/$defs/MatrixClientSecret },
          }
        - { name: token, in: query, required: true, schema: { type: string, maxLength: 255 } }
        - { name: brand, in: query, schema: { type: string, maxLength: 255 } }
      responses:
        '200': { $ref: '#/components/responses/MatrixValidationPage' }
        '302':
          description: It is validated, and the session's `next_link` is allowed.
          headers:
            Location:
              required: true
              schema: { type: string }
        4XX: { $ref: '#/components/responses/MatrixValidationPage' }
        5XX: { $ref: '#/components/responses/MatrixValidationPage' }

  /_matrix/identity/api/v1/validate/msisdn/requestToken:
    post:
      operationId: identityV1RequestPhoneToken
      tags: [Matrix identity v1]
      summary: Send a token to a phone number
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixPhoneRequest } }
          application/x-www-form-urlencoded:
            { schema: { $ref: schemas/matrix.json#/$defs/MatrixPhoneRequest } }
      responses:
        '200':
          description: The session.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixPhoneSession } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/validate/msisdn/submitToken:
    post:
      operationId: identityV1SubmitPhoneToken
      tags: [Matrix identity v1]
      summary: Validate a phone number
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixTokenSubmission } }
          application/x-www-form-urlencoded:
            { schema: { $ref: schemas/matrix.json#/$defs/MatrixTokenSubmission } }
      responses:
        '200':
          description: It is validated.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixSuccess } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }
    get:
      operationId: identityV1FollowPhoneLink
      tags: [Matrix identity v1]
      summary: Validate a phone number in a browser
      parameters:
        - { name: sid, in: query, required: true, schema: { type: string, maxLength: 255 } }
        - {
            name: client_secret,
            in: query,
            required: true,
            schema: { $ref: schemas/matrix.json#/$defs/MatrixClientSecret },
          }
        - { name: token, in: query, required: true, schema: { type: string, maxLength: 255 } }
        - { name: brand, in: query, schema: { type: string, maxLength: 255 } }
      responses:
        '200': { $ref: '#/components/responses/MatrixValidationPage' }
        '302':
          description: It is validated, and the session's `next_link` is allowed.
          headers:
            Location:
              required: true
              schema: { type: string }
        4XX: { $ref: '#/components/responses/MatrixValidationPage' }
        5XX: { $ref: '#/components/responses/MatrixValidationPage' }

  /_matrix/identity/api/v1/3pid/getValidated3pid:
    get:
      operationId: identityV1ValidatedAddress
      tags: [Matrix identity v1]
      summary: Get the address of a validated session
      parameters:
        - { name: sid, in: query, required: true, schema: { type: string, maxLength: 255 } }
        - {
            name: client_secret,
            in: query,
            required: true,
            schema: { $ref: schemas/matrix.json#/$defs/MatrixClientSecret },
          }
      responses:
        '200':
          description: The address.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixValidatedAddress } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/3pid/bind:
    post:
      operationId: identityV1Bind
      tags: [Matrix identity v1]
      summary: Publish that a validated address belongs to a user
      description: Refused unless CANTUS_MATRIX_IDENTITY_FULL_V1 is on.
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixBind } }
          application/x-www-form-urlencoded: { schema: { $ref: schemas/matrix.json#/$defs/MatrixBind } }
      responses:
        '200':
          description: The signed association.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixAssociation } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/3pid/unbind:
    post:
      operationId: identityV1Unbind
      tags: [Matrix identity v1]
      summary: Take an address off a user
      description: Needs a validated session for the address, or an `X-Matrix` signature by the user's homeserver.
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixUnbind } }
      responses:
        '200':
          description: The address is not bound to that user.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmpty } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/store-invite:
    post:
      operationId: identityV1StoreInvite
      tags: [Matrix identity v1]
      summary: Invite an e-mail address to a room
      description: Refused unless CANTUS_MATRIX_IDENTITY_FULL_V1 is on.
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixInvite } }
          application/x-www-form-urlencoded: { schema: { $ref: schemas/matrix.json#/$defs/MatrixInvite } }
      responses:
        '200':
          description: It is stored and mailed.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixStoredInvite } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /_matrix/identity/api/v1/sign-ed25519:
    post:
      operationId: identityV1SignInvite
      tags: [Matrix identity v1]
      summary: Sign an invite's acceptance with the key from its mail
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixSigningRequest } }
          application/x-www-form-urlencoded:
            { schema: { $ref: schemas/matrix.json#/$defs/MatrixSigningRequest } }
      responses:
        '200':
          description: The signed acceptance.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixSignedInvite } }
        4XX: { $ref: '#/components/responses/MatrixIdentityRefused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/addresses:
    get:
      operationId: listAddresses
      tags: [Addresses]
      summary: List your e-mail addresses and phone numbers
      security: [{ actorToken: [] }]
      responses:
        '200':
          description: The addresses.
          content:
            application/json:
              { schema: { type: array, items: { $ref: schemas/matrix.json#/$defs/MatrixActorAddress } } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    post:
      operationId: attachAddress
      tags: [Addresses]
      summary: Attach a validated address to your account
      description: Leave out the token once the link in the mail has been followed. An actor who had the address loses it.
      security: [{ actorToken: [] }]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [sid]
              properties:
                sid:
                  type: string
                  maxLength: 255
                token:
                  type: string
                  maxLength: 255
      responses:
        '201':
          description: It is attached.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixActorAddress } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    delete:
      operationId: detachAddress
      tags: [Addresses]
      summary: Take an address off your account
      security: [{ actorToken: [] }]
      parameters:
        - {
            name: medium,
            in: query,
            required: true,
            schema: { $ref: schemas/matrix.json#/$defs/MatrixMedium },
          }
        - { name: address, in: query, required: true, schema: { type: string, maxLength: 1024 } }
      responses:
        '204':
          description: It is gone.
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/addresses/validations:
    post:
      operationId: validateAddress
      tags: [Addresses]
      summary: Send a token to an address
      description: A phone number starts with its country code.
      security: [{ actorToken: [] }]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [medium, address]
              properties:
                medium: { $ref: schemas/matrix.json#/$defs/MatrixMedium }
                address:
                  type: string
                  maxLength: 1024
      responses:
        '201':
          description: The token is sent.
          content:
            application/json: { schema: { $ref: schemas/matrix.json#/$defs/MatrixEmailSession } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

components:
  securitySchemes:
    identityToken:
      type: http
      scheme: bearer
      description: The identity service token of a Matrix user who has accepted the terms.
    identityTokenBeforeTerms:
      type: http
      scheme: bearer
      description: The identity service token of any Matrix user.
  responses:
    MatrixIdentityRefused:
      description: The `errcode` is one of the Matrix specification. A part that is switched off answers 404 `M_UNRECOGNIZED`.
      content:
        application/json: { schema: { $ref: schemas/common.json#/$defs/Error } }
    MatrixValidationPage:
      description: A page that says whether the address is validated, and why not.
      content:
        text/html: { schema: { type: string } }
