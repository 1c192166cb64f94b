paths:
  /.p2/core/v1/migration/redirect:
    post:
      operationId: offerRedirect
      tags: [Moving]
      summary: Confirm a redirect as the old actor
      description: >-
        The body is the new federation ID: plain, as a JSON string, or as `newActorFid` in an object.
      security: [{ actorToken: [] }]
      x-body-as: newActorFid
      parameters:
        - { $ref: '#/components/parameters/KeyTrial' }
        - { $ref: '#/components/parameters/Solution' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: 'schemas/common.json#/$defs/Fid' }
          text/plain:
            schema: { type: string }
      responses:
        '200': { description: 'Both sides have confirmed, and the redirect stands.' }
        '202': { description: 'The other side has seven days to confirm.' }
        '409':
          {
            $ref: '#/components/responses/Refused',
            description: 'It would make a loop, or another redirect stands.',
          }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    delete:
      operationId: withdrawRedirect
      tags: [Moving]
      summary: Withdraw from a redirect as the old actor
      security: [{ actorToken: [] }]
      parameters:
        - {
            name: removeActorFid,
            in: query,
            required: true,
            schema: { $ref: 'schemas/common.json#/$defs/Fid' },
          }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '204': { description: 'The redirect, or the offer of it, is gone.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/redirect/extern:
    post:
      operationId: confirmRedirect
      tags: [Moving]
      summary: Confirm a redirect as the new actor
      security: [{ sessionToken: [] }]
      parameters:
        - {
            name: redirectSourceFid,
            in: query,
            required: true,
            schema: { $ref: 'schemas/common.json#/$defs/Fid' },
          }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '200': { description: 'Both sides have confirmed, and the redirect stands.' }
        '202': { description: 'The other side has seven days to confirm.' }
        '409':
          {
            $ref: '#/components/responses/Refused',
            description: 'It would make a loop, or another redirect stands.',
          }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    delete:
      operationId: declineRedirect
      tags: [Moving]
      summary: Withdraw from a redirect as the new actor
      security: [{ sessionToken: [] }]
      parameters:
        - {
            name: redirectSourceFid,
            in: query,
            required: true,
            schema: { $ref: 'schemas/common.json#/$defs/Fid' },
          }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '200': { description: 'The redirect, or the offer of it, is gone.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/migration/redirect/extern:
    post:
      operationId: confirmRedirectAlpha
      tags: [Moving]
      summary: Confirm a redirect as the new actor (alpha)
      security: [{ sessionToken: [] }]
      parameters:
        - {
            name: redirectSourceFid,
            in: query,
            required: true,
            schema: { $ref: 'schemas/common.json#/$defs/Fid' },
          }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '200': { description: 'Both sides have confirmed, and the redirect stands.' }
        '202': { description: 'The other side has seven days to confirm.' }
        '409':
          {
            $ref: '#/components/responses/Refused',
            description: 'It would make a loop, or another redirect stands.',
          }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/messages:
    post:
      operationId: allowResigning
      tags: [Moving]
      summary: Allow an actor to re-sign your messages
      security: [{ sessionToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/KeyTrial' }
        - { $ref: '#/components/parameters/Solution' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: 'schemas/moving.json#/$defs/ResigningWish' }
      responses:
        '200':
          description: Re-signing is allowed until `expires`.
          content:
            application/json:
              schema:
                type: object
                required: [expires]
                properties:
                  expires: { $ref: 'schemas/common.json#/$defs/U64' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    get:
      operationId: getMessagesToResign
      tags: [Moving]
      summary: Get messages to re-sign
      security: [{ sessionToken: [] }]
      parameters:
        - {
            name: limit,
            in: query,
            schema: { type: integer, minimum: 0, default: 300 },
            description: 'At most 1000 come.',
          }
        - { name: serialNumber, in: query, schema: { $ref: 'schemas/common.json#/$defs/Serial' } }
        - { $ref: '#/components/parameters/OldActor' }
      responses:
        '200': { $ref: '#/components/responses/MessageBatches' }
        '403':
          {
            $ref: '#/components/responses/Refused',
            description: 'Re-signing is not allowed for you, this key or this message.',
          }
        '409': { $ref: '#/components/responses/Refused', description: 'It needs `oldActorFid`.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    delete:
      operationId: abortResigning
      tags: [Moving]
      summary: End re-signing, from either side
      security: [{ sessionToken: [] }]
      parameters:
        - {
            name: removeActorFid,
            in: query,
            required: true,
            schema: { $ref: 'schemas/common.json#/$defs/Fid' },
          }
      responses:
        '204': { description: 'It has ended.' }
        '404': { $ref: '#/components/responses/Refused', description: 'There is none with this actor.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/messages/commit:
    post:
      operationId: commitResigned
      tags: [Moving]
      summary: Commit re-signed messages
      description: >-
        All or nothing. Each batch names the certificate that re-signed it. The answer holds the next
        messages.
      security: [{ sessionToken: [] }]
      x-body-as: batches
      x-max-bytes: 4194304
      parameters:
        - { $ref: '#/components/parameters/OldActor' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: 'schemas/moving.json#/$defs/MessageBatches' }
      responses:
        '200': { $ref: '#/components/responses/MessageBatches' }
        '403':
          {
            $ref: '#/components/responses/Refused',
            description: 'Re-signing is not allowed for you, this key or this message.',
          }
        '409': { $ref: '#/components/responses/Refused', description: 'It needs `oldActorFid`.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/migration/messages:
    post:
      operationId: requestResigning
      tags: [Moving]
      summary: Ask to allow re-signing, and get a key trial (alpha)
      description: >-
        A local actor's second factor comes with this request or with the next.
      security: [{ sessionToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: 'schemas/moving.json#/$defs/ResigningWish' }
      responses:
        '200':
          description: The trial, and the serials of the certificates that signed your messages here.
          content:
            application/json:
              schema:
                type: object
                required: [trial, challenge, expires, serials]
                properties:
                  trial: { type: string }
                  challenge: { type: string }
                  expires: { $ref: 'schemas/common.json#/$defs/Time' }
                  serials: { type: array, items: { type: string } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/migration/messages/keys:
    post:
      operationId: completeResigningTrial
      tags: [Moving]
      summary: Complete that key trial (alpha)
      security: [{ sessionToken: [] }]
      x-body-as: completions
      x-max-bytes: 131072
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: 'schemas/moving.json#/$defs/KeyTrialCompletions' }
      responses:
        '200':
          description: Re-signing is allowed until `expires`.
          content:
            application/json:
              schema:
                type: object
                required: [expires]
                properties:
                  expires: { $ref: 'schemas/common.json#/$defs/U64' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/migration/messages/extern:
    get:
      operationId: getMessagesToResignAlpha
      tags: [Moving]
      summary: Get messages to re-sign (alpha)
      security: [{ sessionToken: [] }]
      parameters:
        - {
            name: limit,
            in: query,
            schema: { type: integer, minimum: 0, default: 300 },
            description: 'At most 1000 come.',
          }
        - { name: serialNumber, in: query, schema: { $ref: 'schemas/common.json#/$defs/Serial' } }
        - { $ref: '#/components/parameters/OldActor' }
      responses:
        '200': { $ref: '#/components/responses/MessageBatches' }
        '403':
          {
            $ref: '#/components/responses/Refused',
            description: 'Re-signing is not allowed for you, this key or this message.',
          }
        '409': { $ref: '#/components/responses/Refused', description: 'It needs `oldActorFid`.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    post:
      operationId: commitResignedAlpha
      tags: [Moving]
      summary: Commit re-signed messages (alpha)
      description: >-
        All or nothing. Each batch names the certificate that re-signed it. The answer holds the next
        messages.
      security: [{ sessionToken: [] }]
      x-body-as: batches
      x-max-bytes: 4194304
      parameters:
        - { $ref: '#/components/parameters/OldActor' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: 'schemas/moving.json#/$defs/MessageBatches' }
      responses:
        '200': { $ref: '#/components/responses/MessageBatches' }
        '403':
          {
            $ref: '#/components/responses/Refused',
            description: 'Re-signing is not allowed for you, this key or this message.',
          }
        '409': { $ref: '#/components/responses/Refused', description: 'It needs `oldActorFid`.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/keytrial/{fid}:
    get:
      operationId: getKeyTrials
      tags: [Moving]
      summary: List an actor's finished key trials
      parameters:
        - { $ref: '#/components/parameters/Fid' }
        - { name: limit, in: query, schema: { type: integer, minimum: 0 } }
        - {
            name: id,
            in: query,
            schema: { type: string, maxLength: 256 },
            description: 'The ID of a record, or its challenge.',
          }
        - { name: notBefore, in: query, schema: { $ref: 'schemas/common.json#/$defs/Time' } }
        - { name: notAfter, in: query, schema: { $ref: 'schemas/common.json#/$defs/Time' } }
        - { $ref: '#/components/parameters/Before' }
      responses:
        '200':
          description: Newest first, at most 100, with a Link header for more.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/moving.json#/$defs/PublishedKeyTrial' } }
        '204': { description: 'There are none.' }
        '404': { $ref: '#/components/responses/Refused', description: 'The actor is not known here.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/data:
    get:
      operationId: exportData
      tags: [Moving]
      summary: Export your data
      security: [{ sessionToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/KeyTrial' }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '200':
          description: A .tar.gz archive.
          content:
            application/gzip:
              schema: { type: string, format: binary }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    delete:
      operationId: deleteData
      tags: [Moving]
      summary: Delete your account, or your messages on a foreign server
      security: [{ sessionToken: [] }]
      parameters:
        - { name: breakRedirect, in: query, schema: { type: boolean } }
        - { $ref: '#/components/parameters/KeyTrial' }
        - { $ref: '#/components/parameters/Solution' }
      responses:
        '204': { description: 'It is deleted.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/migration/data:
    post:
      operationId: importData
      tags: [Moving]
      summary: Import an export
      description: >-
        The messages must be signed by a certificate of yours. It is all or nothing.
      security: [{ actorToken: [] }]
      x-body: stream
      parameters:
        - { $ref: '#/components/parameters/Solution' }
      requestBody:
        required: true
        content:
          application/gzip:
            schema: { type: string, format: binary }
      responses:
        '202':
          description: All of it is imported.
          content:
            application/json:
              schema: { $ref: 'schemas/moving.json#/$defs/ImportSummary' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/messages:
    post:
      operationId: depositMessages
      tags: [Messages]
      summary: Deposit signed messages
      description: >-
        Each is verified against the session's certificate, or another live one that `serialNumber` names.
      security: [{ sessionToken: [] }]
      x-body-as: messages
      x-max-bytes: 4194304
      requestBody:
        required: true
        content:
          application/json:
            schema:
              {
                type: array,
                minItems: 1,
                maxItems: 1000,
                items:
                  {
                    type: object,
                    required: [content, signature],
                    properties:
                      {
                        content: { $ref: 'schemas/moving.json#/$defs/MessageContent' },
                        signature: { $ref: 'schemas/common.json#/$defs/Signature' },
                        serialNumber: { $ref: 'schemas/common.json#/$defs/Serial' },
                      },
                  },
              }
      responses:
        '201':
          description: All are stored. The IDs are in the order of the messages.
          content:
            application/json:
              schema:
                type: object
                required: [ids]
                properties:
                  ids: { type: array, items: { $ref: 'schemas/moving.json#/$defs/MessageId' } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    get:
      operationId: listOwnMessages
      tags: [Messages]
      summary: List your messages
      security: [{ sessionToken: [] }]
      parameters:
        - { name: after, in: query, schema: { $ref: 'schemas/moving.json#/$defs/MessageId' } }
        - { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 1000, default: 300 } }
      responses:
        '200':
          description: In the order of their arrival. An empty page is the last.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/moving.json#/$defs/LedgerMessage' } }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/cantus/v1/messages/{id}:
    get:
      operationId: getMessage
      tags: [Messages]
      summary: Get a message with all of its signatures
      parameters:
        - { name: id, in: path, required: true, schema: { $ref: 'schemas/moving.json#/$defs/MessageId' } }
      responses:
        '200':
          description: The message. Its ID is random, and whoever knows it may read it.
          content:
            application/json:
              schema: { $ref: 'schemas/moving.json#/$defs/LedgerMessage' }
        '404': { $ref: '#/components/responses/Refused', description: 'There is no such message.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/resource/usage:
    get:
      operationId: getResourceUsage
      tags: [Resources]
      summary: Get your quota and what you use of it
      security: [{ sessionToken: [] }]
      responses:
        '200':
          description: In bytes.
          content:
            application/json:
              schema:
                type: object
                required: [limit, used]
                properties:
                  limit: { $ref: 'schemas/common.json#/$defs/U64' }
                  used: { $ref: 'schemas/common.json#/$defs/U64' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/resource/resources:
    get:
      operationId: listResources
      tags: [Resources]
      summary: List your resources
      security: [{ actorToken: [] }]
      parameters:
        - { name: limit, in: query, schema: { type: integer, minimum: 0, default: 50 } }
        - { name: offset, in: query, schema: { $ref: 'schemas/common.json#/$defs/Id' } }
        - {
            name: sort,
            in: query,
            schema: { enum: [SizeAsc, SizeDesc, NewestFirst, OldestFirst], default: NewestFirst },
          }
      responses:
        '200':
          description: At most 1000.
          content:
            application/json:
              schema:
                {
                  type: array,
                  items:
                    {
                      type: object,
                      required: [resourceInformation],
                      properties:
                        { resourceInformation: { $ref: 'schemas/moving.json#/$defs/ResourceInformation' } },
                    },
                }
        '204': { description: 'There are none.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/resource/{rid}:
    get:
      operationId: getResource
      tags: [Resources]
      summary: Get a resource
      security: [{ sessionToken: [] }, {}]
      parameters:
        - { $ref: '#/components/parameters/Rid' }
        - { $ref: '#/components/parameters/Owner' }
      responses:
        '200':
          description: Its bytes.
          content:
            '*/*':
              schema: { type: string, format: binary }
        '308': { $ref: '#/components/responses/Moved' }
        '404': { $ref: '#/components/responses/Refused', description: 'There is none that you may read.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    post:
      operationId: uploadResource
      tags: [Resources]
      summary: Upload a resource
      security: [{ actorToken: [] }]
      x-body: stream
      parameters:
        - { $ref: '#/components/parameters/Rid' }
        - {
            name: resourceAccessProperties,
            in: query,
            schema: { type: string },
            description: 'The four parameters below in one, as JSON or in form style.',
          }
        - { name: private, in: query, schema: { type: boolean } }
        - { name: public, in: query, schema: { type: boolean } }
        - { name: allowlist, in: query, schema: { $ref: 'schemas/moving.json#/$defs/AccessList' } }
        - { name: denylist, in: query, schema: { $ref: 'schemas/moving.json#/$defs/AccessList' } }
      requestBody:
        content:
          application/octet-stream:
            schema: { type: string, format: binary }
      responses:
        '204': { description: 'It is stored.' }
        '409': { $ref: '#/components/responses/Refused', description: 'The ID is taken.' }
        '411': { $ref: '#/components/responses/Refused', description: 'There is no Content-Length.' }
        '413': { $ref: '#/components/responses/Refused', description: 'It does not fit your quota.' }
        '414': { $ref: '#/components/responses/Refused', description: 'The ID is too long.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    put:
      operationId: setResourceAccess
      tags: [Resources]
      summary: Replace a resource's access properties
      security: [{ actorToken: [] }]
      x-max-bytes: 131072
      parameters:
        - { $ref: '#/components/parameters/Rid' }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: 'schemas/moving.json#/$defs/ResourceAccess' }
      responses:
        '204': { description: 'They are replaced.' }
        '404': { $ref: '#/components/responses/Refused', description: 'You have no such resource.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }
    delete:
      operationId: deleteResource
      tags: [Resources]
      summary: Delete a resource
      security: [{ actorToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/Rid' }
      responses:
        '204': { description: 'It is deleted.' }
        '404': { $ref: '#/components/responses/Refused', description: 'You have no such resource.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/v1/resource/{rid}/info:
    get:
      operationId: getResourceInformation
      tags: [Resources]
      summary: Describe a resource
      security: [{ sessionToken: [] }, {}]
      parameters:
        - { $ref: '#/components/parameters/Rid' }
        - { $ref: '#/components/parameters/Owner' }
      responses:
        '200':
          description: One item. Only its owner sees the access lists.
          content:
            application/json:
              schema: { type: array, items: { $ref: 'schemas/moving.json#/$defs/ResourceInformation' } }
        '308': { $ref: '#/components/responses/Moved' }
        '404': { $ref: '#/components/responses/Refused', description: 'There is none that you may read.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /.p2/core/resource/{rid}:
    get:
      operationId: getResourceUnversioned
      tags: [Resources]
      summary: Get a resource at the address that the protocol's text gives
      security: [{ sessionToken: [] }, {}]
      parameters:
        - { $ref: '#/components/parameters/Rid' }
        - { $ref: '#/components/parameters/Owner' }
      responses:
        '200':
          description: Its bytes.
          content:
            '*/*':
              schema: { type: string, format: binary }
        '308': { $ref: '#/components/responses/Moved' }
        '404': { $ref: '#/components/responses/Refused', description: 'There is none that you may read.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

components:
  parameters:
    Rid: { name: rid, in: path, required: true, schema: { type: string } }
    Owner:
      name: owner
      in: query
      description: Whose resource is meant, whoever else holds the ID. The redirect after a move adds it.
      schema: { $ref: 'schemas/common.json#/$defs/Fid' }
    OldActor:
      name: oldActorFid
      in: query
      description: Whose messages to re-sign. It may be left out while only one actor has named you as their heir.
      schema: { $ref: 'schemas/common.json#/$defs/Fid' }
    KeyTrial:
      name: X-P2-core-keytrial
      in: header
      description: A JSON array of completed key trials (KeyTrialCompletions), all for one challenge.
      schema: { type: string }

  responses:
    MessageBatches:
      description: The messages that wait for your signature, a batch for each certificate. Empty when none do.
      headers:
        X-P2-Return-Body-Size-Limit:
          { required: true, description: The most bytes of a commit., schema: { type: integer } }
        Retry-After:
          {
            required: true,
            description: The seconds to wait before the next commit.,
            schema: { type: integer },
          }
      content:
        application/json: { schema: { $ref: 'schemas/moving.json#/$defs/MessageBatches' } }
