paths:
  /.well-known/matrix/server:
    get:
      operationId: getMatrixServerDelegation
      tags: [Matrix rooms]
      summary: Find where this server federates
      responses:
        '200':
          description: The host and port of the public URL.
          content:
            application/json: { schema: { $ref: 'schemas/rooms.json#/$defs/MatrixDelegation' } }
        '304': { $ref: '#/components/responses/NotModified' }
        4XX: { $ref: '#/components/responses/RoomRefused' }
        5XX: { $ref: '#/components/responses/RoomFailed' }

  /.well-known/matrix/client:
    get:
      operationId: getMatrixClientDiscovery
      tags: [Matrix rooms]
      summary: Find the client API
      responses:
        '200':
          description: The public URL.
          content:
            application/json: { schema: { $ref: 'schemas/rooms.json#/$defs/MatrixClientDiscovery' } }
        '304': { $ref: '#/components/responses/NotModified' }
        4XX: { $ref: '#/components/responses/RoomRefused' }
        5XX: { $ref: '#/components/responses/RoomFailed' }

  /_matrix/client/versions:
    get:
      operationId: getMatrixClientVersions
      tags: [Matrix rooms]
      summary: List the versions of the client API
      responses:
        '200':
          description: The homeserver's versions, without its unstable features.
          content:
            application/json: { schema: { $ref: 'schemas/rooms.json#/$defs/MatrixClientVersions' } }
        4XX: { $ref: '#/components/responses/RoomRefused' }
        5XX: { $ref: '#/components/responses/RoomFailed' }

  /_matrix/client/{path}:
    description: >-
      The room routes of https://spec.matrix.org/latest/client-server-api/, as listed in docs/rooms.md. All
      need a token but a GET of the directory, the public rooms, a profile or a room summary.
    x-rest: path
    parameters:
      - { name: path, in: path, required: true, schema: { type: string, maxLength: 4096 } }
    get:
      operationId: getMatrixClient
      tags: [Matrix rooms]
      summary: Pass a GET of the client API to the homeserver
      security: [{ roomToken: [] }, {}]
      x-body: stream
      responses:
        2XX: { $ref: '#/components/responses/Relayed' }
        4XX: { $ref: '#/components/responses/RoomRefused' }
        5XX: { $ref: '#/components/responses/RoomFailed' }
    put:
      operationId: putMatrixClient
      tags: [Matrix rooms]
      summary: Pass a PUT of the client API to the homeserver
      security: [{ roomToken: [] }, {}]
      x-body: stream
      requestBody: { $ref: '#/components/requestBodies/Relayed' }
      responses:
        2XX: { $ref: '#/components/responses/Relayed' }
        4XX: { $ref: '#/components/responses/RoomRefused' }
        5XX: { $ref: '#/components/responses/RoomFailed' }
    post:
      operationId: postMatrixClient
      tags: [Matrix rooms]
      summary: Pass a POST of the client API to the homeserver
      security: [{ roomToken: [] }, {}]
      x-body: stream
      requestBody: { $ref: '#/components/requestBodies/Relayed' }
      responses:
        2XX: { $ref: '#/components/responses/Relayed' }
        4XX: { $ref: '#/components/responses/RoomRefused' }
        5XX: { $ref: '#/components/responses/RoomFailed' }
    delete:
      operationId: deleteMatrixClient
      tags: [Matrix rooms]
      summary: Pass a DELETE of the client API to the homeserver
      security: [{ roomToken: [] }, {}]
      x-body: stream
      responses:
        2XX: { $ref: '#/components/responses/Relayed' }
        4XX: { $ref: '#/components/responses/RoomRefused' }
        5XX: { $ref: '#/components/responses/RoomFailed' }

  /_matrix/federation/{path}:
    description: >-
      Every route of https://spec.matrix.org/latest/server-server-api/ under this prefix. All need an
      `Authorization: X-Matrix` header but `v1/version`, `v1/openid/userinfo` and `v1/3pid/onbind`.
    x-rest: path
    parameters:
      - { name: path, in: path, required: true, schema: { type: string, maxLength: 4096 } }
    get:
      operationId: getMatrixFederation
      tags: [Matrix rooms]
      summary: Pass a GET of the federation API to the homeserver
      x-body: stream
      responses:
        2XX: { $ref: '#/components/responses/Relayed' }
        4XX: { $ref: '#/components/responses/RoomRefused' }
        5XX: { $ref: '#/components/responses/RoomFailed' }
    put:
      operationId: putMatrixFederation
      tags: [Matrix rooms]
      summary: Pass a PUT of the federation API to the homeserver
      x-body: stream
      requestBody: { $ref: '#/components/requestBodies/Relayed' }
      responses:
        2XX: { $ref: '#/components/responses/Relayed' }
        4XX: { $ref: '#/components/responses/RoomRefused' }
        5XX: { $ref: '#/components/responses/RoomFailed' }
    post:
      operationId: postMatrixFederation
      tags: [Matrix rooms]
      summary: Pass a POST of the federation API to the homeserver
      x-body: stream
      requestBody: { $ref: '#/components/requestBodies/Relayed' }
      responses:
        2XX: { $ref: '#/components/responses/Relayed' }
        4XX: { $ref: '#/components/responses/RoomRefused' }
        5XX: { $ref: '#/components/responses/RoomFailed' }

components:
  securitySchemes:
    roomToken:
      type: http
      scheme: bearer
      description: >-
        The session token of an actor who is registered here, or a token from Grid login. It may come as
        `access_token` in the query instead.

  requestBodies:
    Relayed:
      description: What the Matrix specification gives for the route.
      content:
        application/json: { schema: { type: object } }

  responses:
    Relayed:
      description: The homeserver's answer.
      content:
        '*/*': {}
    RoomRefused:
      description: >-
        The request is malformed (400), has no good credentials (401), is not allowed (403), names nothing
        (404), is too large (413) or comes too often (429).
      content:
        application/json: { schema: { $ref: 'schemas/rooms.json#/$defs/MatrixRoomError' } }
    RoomFailed:
      description: The homeserver failed (502), is not configured (503) or is too slow (504).
      content:
        application/json: { schema: { $ref: 'schemas/rooms.json#/$defs/MatrixRoomError' } }
