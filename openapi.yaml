openapi: 3.1.0
info:
  title: Cantus
  version: 0.1.0
  summary: A polyproto identity home server and certificate authority
  license: { name: MIT, identifier: MIT }
  description: |
    Under `/.p2`, every query parameter may come in a JSON body instead, on GET and DELETE too, and every
    name may be in camelCase or snake_case. Integers may be decimal strings. A trailing slash and the
    `Content-Type` of a request change nothing. A body is at most 32 KiB unless `x-max-bytes` says otherwise.

    Where alpha and beta answer in different shapes, the form of the request decides, then `X-P2-Dialect`,
    then a `polyproto-rs/` user agent, then the server's setting.
servers:
  - url: /

paths:
  /.p2/core/v1/idcert/actor/{fid}:
    get:
      operationId: getActorCertificates
      tags: [Certificates]
      summary: Look up an actor's ID-Certs
      description: >-
        With no time filter, those that have not expired, revoked ones marked. A foreign actor's come in one
        page from a cache that keeps their home server's signature. A look-up with a time filter is never
        redirected.
      parameters:
        - { $ref: '#/components/parameters/Fid' }
        - {
            name: timestamp,
            in: query,
            schema: { $ref: 'schemas/common.json#/$defs/Time' },
            description: 'Those that the actor held then.',
          }
        - {
            name: notBefore,
            in: query,
            schema: { $ref: 'schemas/common.json#/$defs/Time' },
            description: 'Those that expire at or after this.',
          }
        - {
            name: notAfter,
            in: query,
            schema: { $ref: 'schemas/common.json#/$defs/Time' },
            description: 'Those that start at or before this.',
          }
        - { name: sessionId, in: query, schema: { type: string } }
        - { name: serialNumber, in: query, schema: { $ref: 'schemas/common.json#/$defs/Serial' } }
        - { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 100 } }
        - { $ref: '#/components/parameters/Before' }
        - { $ref: '#/components/parameters/Dialect' }
      responses:
        '200':
          description: The certificates, newest first.
          headers:
            Link: { description: 'The next page, as `rel="next"`.', schema: { type: string } }
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/identity.json#/$defs/CacheableIdCert' } }
            application/x-pem-file:
              schema: { type: string }
        '304': { $ref: '#/components/responses/NotModified' }
        '307': { $ref: '#/components/responses/Moved' }
        '308': { $ref: '#/components/responses/Moved' }
        '404': { $ref: '#/components/responses/Refused', description: 'There is no such actor.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/session/idcert:
    post:
      operationId: rotateSession
      tags: [Sessions]
      summary: Rotate the session's ID-Cert
      description: >-
        Invalidates the old certificate and token. Needs the second factor from an actor with TOTP, and from
        everyone under CANTUS_STRICT_SECOND_FACTOR.
      security: [{ actorToken: [] }]
      x-body: bytes
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      requestBody: { $ref: '#/components/requestBodies/Document' }
      responses:
        '201':
          description: The new certificate and its token.
          content:
            application/json:
              schema: { $ref: 'schemas/accounts.json#/$defs/Grant' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/idcert:
    post:
      operationId: openSession
      tags: [Sessions]
      summary: Get an ID-Cert for a further session
      security: [{ actorToken: [] }]
      x-body: bytes
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      requestBody: { $ref: '#/components/requestBodies/Document' }
      responses:
        '201':
          description: The new certificate and its token.
          content:
            application/json:
              schema: { $ref: 'schemas/accounts.json#/$defs/Grant' }
        '409': { $ref: '#/components/responses/Refused', description: 'The session ID is in use.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    put:
      operationId: renewSession
      tags: [Sessions]
      summary: Rotate the session's ID-Cert (late beta)
      description: The same as `POST /session/idcert`.
      security: [{ actorToken: [] }]
      x-body: bytes
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      requestBody: { $ref: '#/components/requestBodies/Document' }
      responses:
        '201':
          description: The new certificate and its token.
          content:
            application/json:
              schema: { $ref: 'schemas/accounts.json#/$defs/Grant' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/sessions:
    get:
      operationId: listSessions
      tags: [Sessions]
      summary: List your live sessions (late beta)
      description: The same as `GET /.p2/auth/v1/sessions`.
      security: [{ actorToken: [] }]
      responses:
        '200':
          description: Oldest first.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/accounts.json#/$defs/OwnSession' } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/session:
    delete:
      operationId: endSession
      tags: [Sessions]
      summary: End a session
      description: >-
        Needs the second factor for another session than the token's own, and with `compromised`.
      security: [{ sessionToken: [] }]
      parameters:
        - { name: sessionId, in: query, required: true, schema: { type: string } }
        - { $ref: '#/components/parameters/Compromised' }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '204': { description: 'Its certificate and token are invalid.' }
        '404': { $ref: '#/components/responses/Refused', description: 'There is no such live session.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/idcert/server:
    get:
      operationId: getServerCertificate
      tags: [Certificates]
      summary: Get the server's ID-Cert
      parameters:
        - { $ref: '#/components/parameters/Timestamp' }
        - { $ref: '#/components/parameters/Dialect' }
      responses:
        '200':
          description: PEM as a JSON string in alpha, and a cacheable certificate in beta.
          content:
            application/json:
              schema:
                {
                  anyOf:
                    [
                      { $ref: 'schemas/common.json#/$defs/Pem' },
                      { $ref: 'schemas/identity.json#/$defs/CacheableIdCert' },
                    ],
                }
            application/x-pem-file:
              schema: { type: string }
        '304': { $ref: '#/components/responses/NotModified' }
        '404': { $ref: '#/components/responses/Refused', description: 'The server had no certificate then.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/idcert/server:
    get:
      operationId: getServerCertificateUnversioned
      tags: [Certificates]
      summary: Get the server's ID-Cert, at the address that discovery names
      parameters:
        - { $ref: '#/components/parameters/Timestamp' }
        - { $ref: '#/components/parameters/Dialect' }
      responses:
        '200':
          description: PEM as a JSON string in alpha, and a cacheable certificate in beta.
          content:
            application/json:
              schema:
                {
                  anyOf:
                    [
                      { $ref: 'schemas/common.json#/$defs/Pem' },
                      { $ref: 'schemas/identity.json#/$defs/CacheableIdCert' },
                    ],
                }
            application/x-pem-file:
              schema: { type: string }
        '304': { $ref: '#/components/responses/NotModified' }
        '404': { $ref: '#/components/responses/Refused', description: 'The server had no certificate then.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/key/server:
    get:
      operationId: getServerKey
      tags: [Certificates]
      summary: Get the server's public key
      parameters:
        - { $ref: '#/components/parameters/Timestamp' }
      responses:
        '200':
          description: A SubjectPublicKeyInfo.
          content:
            application/json:
              schema: { $ref: 'schemas/common.json#/$defs/Pem' }
            application/x-pem-file:
              schema: { type: string }
        '304': { $ref: '#/components/responses/NotModified' }
        '404': { $ref: '#/components/responses/Refused', description: 'The server had no key then.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    put:
      operationId: rotateServerKeyAlpha
      tags: [Administration]
      summary: Rotate the server's key (alpha)
      security: [{ adminToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Compromised' }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '200':
          description: The new root.
          content:
            application/json:
              schema: { $ref: 'schemas/common.json#/$defs/Pem' }
            application/x-pem-file:
              schema: { type: string }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    post:
      operationId: rotateServerKey
      tags: [Administration]
      summary: Rotate the server's key (beta)
      security: [{ adminToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Compromised' }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '200':
          description: The new root.
          content:
            text/plain:
              schema: { type: string }
            application/json:
              schema: { $ref: 'schemas/common.json#/$defs/Pem' }
            application/x-pem-file:
              schema: { type: string }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /ca.pem:
    get:
      operationId: getRootPem
      tags: [Certificates]
      summary: Get the root as plain PEM
      responses:
        '200':
          description: The current root.
          content:
            application/x-pem-file:
              schema: { type: string }
        '304': { $ref: '#/components/responses/NotModified' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/challenge:
    get:
      operationId: getChallenge
      tags: [Federation]
      summary: Get a challenge (alpha)
      security: [{ sessionToken: [] }, {}]
      responses:
        '200':
          description: A challenge that is good for five minutes and one use.
          content:
            application/json:
              schema: { $ref: 'schemas/identity.json#/$defs/KeyTrial' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/session/auth:
    get:
      operationId: getKeyTrial
      tags: [Federation]
      summary: Get a key trial (beta)
      security: [{ sessionToken: [] }, {}]
      responses:
        '200':
          description: A challenge that is good for five minutes and one use.
          content:
            application/json:
              schema: { $ref: 'schemas/identity.json#/$defs/KeyTrial' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    post:
      operationId: logInForeign
      tags: [Federation]
      summary: Log in as a foreign actor
      security: [{ sessionToken: [] }, {}]
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: 'schemas/identity.json#/$defs/KeyTrialCompleted' }
      responses:
        '200':
          description: The token.
          content:
            text/plain:
              schema: { type: string }
            application/json:
              schema: { type: string }
        '403':
          { $ref: '#/components/responses/Refused', description: 'The trial or the certificate is not good.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/session/idcert/extern:
    put:
      operationId: updateForeignCertificate
      tags: [Federation]
      summary: Say that a certificate is new or revoked
      security: [{ sessionToken: [] }]
      x-body: bytes
      requestBody: { $ref: '#/components/requestBodies/Document' }
      responses:
        '201': { description: 'Sessions that the home server no longer vouches for have ended.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/gateway:
    get:
      operationId: getGatewayUrl
      tags: [Events]
      summary: Get the gateway's address
      responses:
        '200':
          description: A WebSocket URL.
          content:
            text/plain:
              schema: { type: string }
            application/json:
              schema: { type: string }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/events:
    get:
      operationId: getEvents
      tags: [Events]
      summary: Get the events that this session missed
      security: [{ sessionToken: [] }]
      responses:
        '200':
          description: At most 500, oldest first. Ask again for more.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/identity.json#/$defs/GatewayEvent' } }
        '204': { description: 'There are none.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/contact:
    get:
      operationId: getContact
      tags: [Federation]
      summary: Get the operator's contact
      responses:
        '200':
          description: The contact.
          content:
            application/json:
              schema:
                type: object
                required: [mail]
                properties:
                  mail: { type: string }
                  adminAccount: { $ref: 'schemas/common.json#/$defs/Fid' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/abuse:
    post:
      operationId: reportAbuse
      tags: [Federation]
      summary: Report an actor of this server
      security: [{ sessionToken: [] }, {}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [fid, reportText, keyTrial]
              properties:
                fid: { $ref: 'schemas/common.json#/$defs/Fid' }
                reportText: { type: string, minLength: 1, maxLength: 4000 }
                keyTrial: { $ref: 'schemas/identity.json#/$defs/KeyTrialCompleted' }
      responses:
        '200':
          description: The report is filed.
          content:
            application/json:
              schema:
                type: object
                required: [message]
                properties:
                  message: { type: string }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/session/keymaterial:
    post:
      operationId: uploadKeyMaterial
      tags: [Key material]
      summary: Upload encrypted private keys
      security: [{ actorToken: [] }]
      x-body-as: keys
      x-max-bytes: 1048576
      requestBody:
        required: true
        content:
          application/json:
            schema:
              {
                type: array,
                minItems: 1,
                maxItems: 100,
                items: { $ref: 'schemas/identity.json#/$defs/KeyMaterialUpload' },
              }
      responses:
        '201': { description: 'All of them are stored.' }
        '404':
          {
            $ref: '#/components/responses/Refused',
            description: 'A serial is not of a certificate of yours.',
          }
        '409':
          {
            $ref: '#/components/responses/Refused',
            description: 'There is key material for a serial already.',
          }
        '413': { $ref: '#/components/responses/Refused', description: 'A key is too large.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    get:
      operationId: getKeyMaterial
      tags: [Key material]
      summary: Get encrypted private keys
      description: >-
        Alpha sends the serials as a JSON array in the body.
      security: [{ actorToken: [] }]
      x-body-as: serials
      parameters:
        - {
            name: serials,
            in: query,
            explode: false,
            schema: { type: array, maxItems: 1000, items: { $ref: 'schemas/common.json#/$defs/Serial' } },
          }
      responses:
        '200':
          description: The keys, as they were uploaded.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/identity.json#/$defs/KeyMaterial' } }
        '204': { description: 'You have uploaded none.' }
        '404':
          { $ref: '#/components/responses/Refused', description: 'None of the serials has key material.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    delete:
      operationId: deleteKeyMaterial
      tags: [Key material]
      summary: Delete encrypted private keys
      description: >-
        Alpha sends the serials as a JSON array in the body.
      security: [{ actorToken: [] }]
      x-body-as: serials
      parameters:
        - {
            name: serials,
            in: query,
            explode: false,
            schema: { type: array, maxItems: 1000, items: { $ref: 'schemas/common.json#/$defs/Serial' } },
          }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '204': { description: 'They are deleted.' }
        '404':
          { $ref: '#/components/responses/Refused', description: 'None of the serials has key material.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    options:
      operationId: getKeyMaterialLimitAlpha
      tags: [Key material]
      summary: Get the size limit (alpha)
      responses:
        '200':
          description: The most bytes that one key may have.
          headers:
            X-Max-Payload-Size: { required: true, schema: { type: integer } }
          content:
            application/json:
              schema: { type: integer }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/session/keymaterial/size:
    get:
      operationId: getKeyMaterialLimit
      tags: [Key material]
      summary: Get the size limit (beta)
      responses:
        '200':
          description: The most bytes that one key may have.
          headers:
            X-Max-Payload-Size: { required: true, schema: { type: integer } }
          content:
            application/json:
              schema: { type: integer }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/session/{sessionId}:
    delete:
      operationId: endSessionById
      tags: [Sessions]
      summary: End a session (late beta)
      description: The same as `DELETE /session`, which a session named `keymaterial` needs.
      security: [{ sessionToken: [] }]
      parameters:
        - { name: sessionId, in: path, required: true, schema: { type: string } }
        - { $ref: '#/components/parameters/Compromised' }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '204': { description: 'Its certificate and token are invalid.' }
        '404': { $ref: '#/components/responses/Refused', description: 'There is no such live session.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/services:
    post:
      operationId: addService
      tags: [Services]
      summary: Add a provider of a service
      security: [{ actorToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Solution' }
        - { $ref: '#/components/parameters/Dialect' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: 'schemas/services.json#/$defs/NewService' }
      responses:
        '201':
          description: In alpha, the new provider and then any primary one that it displaced. In beta, the new one.
          content:
            application/json:
              schema:
                {
                  anyOf:
                    [
                      { $ref: 'schemas/services.json#/$defs/ServiceListing' },
                      { $ref: 'schemas/services.json#/$defs/Service' },
                      { $ref: 'schemas/services.json#/$defs/WrappedService' },
                    ],
                }
        '409': { $ref: '#/components/responses/Refused', description: 'The provider is listed already.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    delete:
      operationId: deleteService
      tags: [Services]
      summary: Delete providers of services
      security: [{ actorToken: [] }]
      parameters:
        - {
            name: name,
            in: query,
            required: true,
            schema:
              {
                type: array,
                minItems: 1,
                maxItems: 100,
                items: { $ref: 'schemas/services.json#/$defs/Namespace' },
              },
          }
        - {
            name: url,
            in: query,
            required: true,
            schema:
              {
                type: array,
                x-repeated: true,
                minItems: 1,
                maxItems: 100,
                items: { $ref: 'schemas/services.json#/$defs/ServiceUrl' },
              },
          }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '200':
          description: An object for a request with a body (alpha). For a query (beta), the new primary providers.
          content:
            application/json:
              schema: { $ref: 'schemas/services.json#/$defs/ServiceRemoval' }
        '404':
          {
            $ref: '#/components/responses/Refused',
            description: 'A provider is not listed, and none was deleted.',
          }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/services/primary:
    put:
      operationId: setPrimaryService
      tags: [Services]
      summary: Set the primary provider of a service
      security: [{ actorToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name, url]
              properties:
                name: { $ref: 'schemas/services.json#/$defs/ServiceName' }
                url: { $ref: 'schemas/services.json#/$defs/ServiceUrl' }
      responses:
        '200':
          description: The new primary provider, and then the previous one.
          content:
            application/json:
              schema: { $ref: 'schemas/services.json#/$defs/ServiceListing' }
        '404': { $ref: '#/components/responses/Refused', description: 'The provider is not listed.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/services/discover/{fid}:
    get:
      operationId: discoverServices
      tags: [Services]
      summary: List an actor's services
      description: >-
        In beta, a limit of 1 gives the primary provider of each service.
      parameters:
        - { $ref: '#/components/parameters/Fid' }
        - { name: limit, in: query, schema: { type: integer, minimum: 1 } }
        - { $ref: '#/components/parameters/Dialect' }
      responses:
        '200':
          description: The providers, primary ones first.
          content:
            application/json:
              schema: { $ref: 'schemas/services.json#/$defs/ServiceListing' }
        '204': { description: 'There are none.' }
        '304': { $ref: '#/components/responses/NotModified' }
        '307': { $ref: '#/components/responses/Moved' }
        '308': { $ref: '#/components/responses/Moved' }
        '404': { $ref: '#/components/responses/Refused', description: 'There is no such actor.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/services/discover/{fid}/{service}:
    get:
      operationId: discoverService
      tags: [Services]
      summary: List an actor's providers of one service
      parameters:
        - { $ref: '#/components/parameters/Fid' }
        - {
            name: service,
            in: path,
            required: true,
            schema: { $ref: 'schemas/services.json#/$defs/Namespace' },
          }
        - { name: limit, in: query, schema: { type: integer, minimum: 1 } }
        - { $ref: '#/components/parameters/Dialect' }
      responses:
        '200':
          description: The providers, primary ones first.
          content:
            application/json:
              schema: { $ref: 'schemas/services.json#/$defs/ServiceListing' }
        '204': { description: 'There are none.' }
        '304': { $ref: '#/components/responses/NotModified' }
        '307': { $ref: '#/components/responses/Moved' }
        '308': { $ref: '#/components/responses/Moved' }
        '404': { $ref: '#/components/responses/Refused', description: 'There is no such actor.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/auth/v1/register:
    post:
      operationId: register
      tags: [Accounts]
      summary: Make an account
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [localName, password]
              properties:
                localName: { $ref: 'schemas/accounts.json#/$defs/LocalName' }
                password: { $ref: 'schemas/accounts.json#/$defs/Password' }
                invite: { type: string, maxLength: 128 }
      responses:
        '201':
          description: The account exists.
          content:
            application/json:
              schema: { $ref: 'schemas/accounts.json#/$defs/Registered' }
        '403':
          {
            $ref: '#/components/responses/Refused',
            description: 'Registration is closed, or needs a good invite.',
          }
        '409': { $ref: '#/components/responses/Refused', description: 'The name is taken.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/auth/v1/login:
    post:
      operationId: logIn
      tags: [Accounts]
      summary: Log in with a password and a CSR
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [localName, password, csr]
              properties:
                localName: { $ref: 'schemas/accounts.json#/$defs/LocalName' }
                password: { $ref: 'schemas/accounts.json#/$defs/Password' }
                csr: { type: string }
                totp: { $ref: 'schemas/accounts.json#/$defs/TotpCode' }
      responses:
        '201':
          description: The new certificate and its token.
          content:
            application/json:
              schema: { $ref: 'schemas/accounts.json#/$defs/Grant' }
        '401': { $ref: '#/components/responses/Refused', description: 'The name, password or code is wrong.' }
        '409': { $ref: '#/components/responses/Refused', description: 'The session ID is in use.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/auth/v1/whoami:
    get:
      operationId: whoAmI
      tags: [Accounts]
      summary: Describe the session of this token
      security: [{ sessionToken: [] }]
      responses:
        '200':
          description: The session.
          content:
            application/json:
              schema: { $ref: 'schemas/accounts.json#/$defs/Identity' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/auth/v1/sessions:
    get:
      operationId: listOwnSessions
      tags: [Sessions]
      summary: List your live sessions
      security: [{ actorToken: [] }]
      responses:
        '200':
          description: Oldest first.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/accounts.json#/$defs/OwnSession' } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/auth/v1/password:
    put:
      operationId: changePassword
      tags: [Accounts]
      summary: Change your password
      security: [{ actorToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [newPassword]
              properties:
                newPassword: { $ref: 'schemas/accounts.json#/$defs/Password' }
      responses:
        '204': { description: 'It is changed. Your sessions stay.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/auth/v1/totp:
    post:
      operationId: offerTotp
      tags: [Accounts]
      summary: Start enrolling TOTP
      security: [{ actorToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '201':
          description: A secret for an authenticator. It counts once it is confirmed.
          content:
            application/json:
              schema:
                type: object
                required: [secret, uri]
                properties:
                  secret: { type: string }
                  uri: { type: string }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    delete:
      operationId: removeTotp
      tags: [Accounts]
      summary: Remove TOTP
      security: [{ actorToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '204': { description: 'Your password is your second factor again.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/auth/v1/totp/confirm:
    post:
      operationId: confirmTotp
      tags: [Accounts]
      summary: Finish enrolling TOTP
      security: [{ actorToken: [] }]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [code]
              properties:
                code: { $ref: 'schemas/accounts.json#/$defs/TotpCode' }
      responses:
        '204': { description: 'A code is your second factor from now on.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/certificates/{serial}/revoke:
    post:
      operationId: revokeOwnCertificate
      tags: [Sessions]
      summary: Revoke a certificate of yours, or call its key compromised
      security: [{ actorToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Serial' }
        - { $ref: '#/components/parameters/Compromised' }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '204': { description: 'It is revoked.' }
        '404': { $ref: '#/components/responses/Refused', description: 'You have no such certificate.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/assertions:
    post:
      operationId: createAssertion
      tags: [Sessions]
      summary: Get a JWT that tells a service who you are
      security: [{ actorToken: [] }]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [audience]
              properties:
                audience: { type: string, minLength: 1, maxLength: 256 }
      responses:
        '201':
          description: It lasts five minutes.
          content:
            application/json:
              schema:
                type: object
                required: [jwt, expires]
                properties:
                  jwt: { type: string }
                  expires: { $ref: 'schemas/common.json#/$defs/Time' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/actors:
    get:
      operationId: adminListActors
      tags: [Administration]
      summary: List actors
      security: [{ adminToken: [] }]
      parameters:
        - {
            name: search,
            in: query,
            schema: { type: string, maxLength: 64 },
            description: 'Any part of a name.',
          }
        - { $ref: '#/components/parameters/Limit' }
        - { $ref: '#/components/parameters/Before' }
      responses:
        '200':
          description: Newest first.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/administration.json#/$defs/ActorSummary' } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    post:
      operationId: adminCreateActor
      tags: [Administration]
      summary: Make an account
      security: [{ adminToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [localName, password]
              properties:
                localName: { $ref: 'schemas/accounts.json#/$defs/LocalName' }
                password: { $ref: 'schemas/accounts.json#/$defs/Password' }
                admin: { type: boolean }
      responses:
        '201':
          description: The account exists.
          content:
            application/json:
              schema: { $ref: 'schemas/accounts.json#/$defs/Registered' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/actors/{name}/suspend:
    post:
      operationId: adminSuspendActor
      tags: [Administration]
      summary: Suspend an actor
      security: [{ adminToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Name' }
        - {
            name: revoke,
            in: query,
            schema: { type: boolean },
            description: 'Revoke their certificates too.',
          }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '200':
          description: The actor.
          content:
            application/json:
              schema: { $ref: 'schemas/administration.json#/$defs/ActorSummary' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/actors/{name}/resume:
    post:
      operationId: adminResumeActor
      tags: [Administration]
      summary: Lift a suspension
      security: [{ adminToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Name' }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '200':
          description: The actor.
          content:
            application/json:
              schema: { $ref: 'schemas/administration.json#/$defs/ActorSummary' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/actors/{name}/admin:
    put:
      operationId: adminSetAdmin
      tags: [Administration]
      summary: Give or take administrator rights
      security: [{ adminToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Name' }
        - { $ref: '#/components/parameters/Solution' }
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [admin]
              properties:
                admin: { type: boolean }
      responses:
        '200':
          description: The actor.
          content:
            application/json:
              schema: { $ref: 'schemas/administration.json#/$defs/ActorSummary' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/actors/{name}/password:
    put:
      operationId: adminResetPassword
      tags: [Administration]
      summary: Reset a password and end the actor's sessions
      security: [{ adminToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Name' }
        - { $ref: '#/components/parameters/Solution' }
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [password]
              properties:
                password: { $ref: 'schemas/accounts.json#/$defs/Password' }
                removeTotp: { type: boolean }
      responses:
        '200':
          description: The actor.
          content:
            application/json:
              schema: { $ref: 'schemas/administration.json#/$defs/ActorSummary' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/invites:
    get:
      operationId: adminListInvites
      tags: [Administration]
      summary: List invites
      security: [{ adminToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Limit' }
        - { $ref: '#/components/parameters/Before' }
      responses:
        '200':
          description: Newest first.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/administration.json#/$defs/Invite' } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    post:
      operationId: adminCreateInvite
      tags: [Administration]
      summary: Make an invite
      security: [{ adminToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                uses: { type: integer, minimum: 1, maximum: 10000, default: 1 }
                days: { type: integer, minimum: 1, maximum: 365, default: 7 }
      responses:
        '201':
          description: The invite with its code, which is shown only now.
          content:
            application/json:
              schema: { $ref: 'schemas/administration.json#/$defs/Invite' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/invites/{id}:
    delete:
      operationId: adminWithdrawInvite
      tags: [Administration]
      summary: Withdraw an invite
      security: [{ adminToken: [] }]
      parameters:
        - { name: id, in: path, required: true, schema: { $ref: 'schemas/common.json#/$defs/Id' } }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '204': { description: 'It has no uses left.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/certificates:
    get:
      operationId: adminListCertificates
      tags: [Administration]
      summary: Search certificates
      security: [{ adminToken: [] }]
      parameters:
        - { name: actor, in: query, schema: { $ref: 'schemas/accounts.json#/$defs/LocalName' } }
        - { name: serial, in: query, schema: { $ref: 'schemas/common.json#/$defs/Serial' } }
        - {
            name: status,
            in: query,
            schema: { $ref: 'schemas/administration.json#/$defs/CertificateStatus' },
          }
        - {
            name: expiringWithin,
            in: query,
            schema: { type: integer, minimum: 0, maximum: 31536000 },
            description: 'Seconds.',
          }
        - { $ref: '#/components/parameters/Limit' }
        - { $ref: '#/components/parameters/Before' }
      responses:
        '200':
          description: Newest first.
          content:
            application/json:
              schema:
                { type: array, items: { $ref: 'schemas/administration.json#/$defs/CertificateSummary' } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/certificates/{serial}/revoke:
    post:
      operationId: adminRevokeCertificate
      tags: [Administration]
      summary: Revoke a certificate
      security: [{ adminToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Serial' }
        - { $ref: '#/components/parameters/Compromised' }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '200':
          description: The certificate.
          content:
            application/json:
              schema: { $ref: 'schemas/administration.json#/$defs/CertificateSummary' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/issuance:
    get:
      operationId: adminGetIssuance
      tags: [Administration]
      summary: Count issued certificates by day
      security: [{ adminToken: [] }]
      parameters:
        - { name: days, in: query, schema: { type: integer, minimum: 1, maximum: 366, default: 30 } }
      responses:
        '200':
          description: The days in UTC on which any were issued, oldest first.
          content:
            application/json:
              schema:
                {
                  type: array,
                  items:
                    {
                      type: object,
                      required: [day, issued],
                      properties: { day: { type: integer }, issued: { type: integer } },
                    },
                }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/roots:
    get:
      operationId: adminListRoots
      tags: [Administration]
      summary: List the roots
      security: [{ adminToken: [] }]
      responses:
        '200':
          description: Newest first.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/administration.json#/$defs/RootSummary' } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/audit:
    get:
      operationId: adminListAudit
      tags: [Administration]
      summary: Read the audit trail
      security: [{ adminToken: [] }]
      parameters:
        - { name: actor, in: query, schema: { $ref: 'schemas/accounts.json#/$defs/LocalName' } }
        - { name: action, in: query, schema: { type: string, maxLength: 64 } }
        - { $ref: '#/components/parameters/Limit' }
        - { $ref: '#/components/parameters/Before' }
      responses:
        '200':
          description: Newest first.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/administration.json#/$defs/AuditRecord' } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/admin/abuse-reports:
    get:
      operationId: adminListAbuseReports
      tags: [Administration]
      summary: List abuse reports
      security: [{ adminToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Limit' }
        - { $ref: '#/components/parameters/Before' }
      responses:
        '200':
          description: Newest first.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/administration.json#/$defs/AbuseReport' } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/info:
    get:
      operationId: getServerInfo
      tags: [Server]
      summary: Describe this server
      responses:
        '200':
          description: The server.
          content:
            application/json:
              schema:
                type: object
                required: [domain, version, registration, root]
                properties:
                  domain: { type: string }
                  version: { type: string }
                  registration: { enum: [open, invite, closed] }
                  root: { $ref: 'schemas/administration.json#/$defs/RootSummary' }
        '304': { $ref: '#/components/responses/NotModified' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.well-known/polyproto-core:
    get:
      operationId: getWellKnown
      tags: [Server]
      summary: Find the API
      parameters:
        - { $ref: '#/components/parameters/Dialect' }
      responses:
        '200':
          description: Where the API is.
          content:
            application/json:
              schema:
                type: object
                required: [api]
                properties:
                  api: { type: string }
                  oidc_issuer:
                    const: 'about:blank'
                    description: Only for the reference client, which demands a URL here. There is no OpenID provider.
        '304': { $ref: '#/components/responses/NotModified' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.well-known/jwks.json:
    get:
      operationId: getJwks
      tags: [Server]
      summary: Get the keys that sign identity assertions
      responses:
        '200':
          description: A JSON Web Key Set.
          content:
            application/json:
              schema: { $ref: 'schemas/accounts.json#/$defs/Jwks' }
        '304': { $ref: '#/components/responses/NotModified' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /healthz:
    get:
      operationId: getHealth
      tags: [Server]
      summary: Ask whether the process lives
      responses:
        '200':
          description: It does.
          content:
            application/json:
              schema: { $ref: 'schemas/common.json#/$defs/Status' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /readyz:
    get:
      operationId: getReadiness
      tags: [Server]
      summary: Ask whether the store answers
      responses:
        '200':
          description: It does.
          content:
            application/json:
              schema: { $ref: 'schemas/common.json#/$defs/Status' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /openapi.yaml:
    get:
      operationId: getContractYaml
      tags: [Server]
      summary: Get this document, with its schemas inside it
      responses:
        '200':
          description: As YAML.
          content:
            application/yaml:
              schema: {}
        '304': { $ref: '#/components/responses/NotModified' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /openapi.json:
    get:
      operationId: getContractJson
      tags: [Server]
      summary: Get this document as JSON
      responses:
        '200':
          description: As JSON.
          content:
            application/json:
              schema: { type: object, additionalProperties: true }
        '304': { $ref: '#/components/responses/NotModified' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

components:
  securitySchemes:
    sessionToken: { type: http, scheme: bearer, description: The token of a local or a foreign actor. }
    actorToken: { type: http, scheme: bearer, description: The token of an actor who is registered here. }
    adminToken: { type: http, scheme: bearer, description: The token of an administrator. }

  parameters:
    Fid: { name: fid, in: path, required: true, schema: { $ref: 'schemas/common.json#/$defs/Fid' } }
    Name: { name: name, in: path, required: true, schema: { $ref: 'schemas/accounts.json#/$defs/LocalName' } }
    Serial: { name: serial, in: path, required: true, schema: { $ref: 'schemas/common.json#/$defs/Serial' } }
    Timestamp:
      {
        name: timestamp,
        in: query,
        description: The one that was current then.,
        schema: { $ref: 'schemas/common.json#/$defs/Time' },
      }
    Limit: { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 1000, default: 100 } }
    Before:
      {
        name: before,
        in: query,
        description: Only records with a lower ID.,
        schema: { $ref: 'schemas/common.json#/$defs/Id' },
      }
    Compromised: { name: compromised, in: query, description: The key has leaked., schema: { type: boolean } }
    Dialect: { name: X-P2-Dialect, in: header, schema: { enum: [alpha, beta, beta-strings] } }
    Solution:
      name: X-P2-Sensitive-Solution
      in: header
      description: The second factor, which is your password in UTF-8, or a TOTP code once you have enrolled.
      schema: { type: string }

  requestBodies:
    Document:
      description: A CSR or certificate as PEM, DER, base64, base64 of PEM or a JSON string.
      required: true
      content:
        text/plain: { schema: { type: string } }
        application/json: { schema: { type: string } }
        application/octet-stream: { schema: { type: string, format: binary } }

  responses:
    NotModified: { description: The ETag in If-None-Match is still good. }
    Moved:
      description: The actor has moved. The status is 308 once the old account is deleted.
      headers:
        Location: { required: true, schema: { type: string } }
      content:
        application/json: { schema: { $ref: 'schemas/common.json#/$defs/Error' } }
    Refused:
      description: >-
        The request is malformed (400), has no good token (401), is not allowed or lacks the second factor
        (403), is too large (413) or comes too often (429).
      headers:
        Retry-After: { description: 'With 429, the seconds to wait.', schema: { type: integer } }
      content:
        application/json: { schema: { $ref: 'schemas/common.json#/$defs/Error' } }
    Failed:
      description: Another server failed (502, 504), the store is unavailable (503) or the disk is full (507).
      content:
        application/json: { schema: { $ref: 'schemas/common.json#/$defs/Error' } }
