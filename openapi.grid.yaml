paths:
  /.well-known/grid/identity:
    get:
      operationId: getGridIdentityDiscovery
      tags: [Grid identity]
      summary: Find the identity API
      responses:
        '200':
          description: The URL that `/identity` is added to.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridIdentityDiscovery' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /identity/versions:
    get:
      operationId: getGridIdentityVersions
      tags: [Grid identity]
      summary: List the versions of the identity API
      responses:
        '200':
          description: The versions.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridVersions' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /identity/v0:
    get:
      operationId: pingGridIdentity
      tags: [Grid identity]
      summary: Check that version 0 is served
      responses:
        '200':
          description: An empty object.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridEmpty' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /identity/v0/login:
    get:
      operationId: getGridLoginFlows
      tags: [Grid identity]
      summary: List the ways to log in
      responses:
        '200':
          description: The flows.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridLoginFlows' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }
    post:
      operationId: gridLogin
      tags: [Grid identity]
      summary: Log in
      description: >-
        A request that carries a token is refused.
      requestBody:
        content:
          application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridLogin' } }
      responses:
        '200':
          description: A token for the Grid and Matrix client routes, and for no polyproto route.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridToken' } }
        '401':
          {
            $ref: '#/components/responses/GridRefused',
            description: 'The credentials are missing or wrong. The answer lists the flows.',
          }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /identity/v0/logout:
    get:
      operationId: gridLogout
      tags: [Grid identity]
      summary: End a Grid token
      security: [{ gridToken: [] }]
      responses:
        '200':
          description: An empty object.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridEmpty' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /identity/v0/identifier:
    get:
      operationId: listGridIdentifiers
      tags: [Grid identity]
      summary: List the caller's own IDs
      security: [{ gridToken: [] }]
      responses:
        '200':
          description: The IDs.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridIdentifiers' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /identity/v0/identifier/{id}:
    get:
      operationId: getGridIdentifier
      tags: [Grid identity]
      summary: Describe a user
      security: [{ gridToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/GridUser' }
      responses:
        '200':
          description: The user.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridUser' } }
        '404': { $ref: '#/components/responses/GridRefused', description: 'There is no such user.' }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /identity/v0/identifier/{id}/server:
    get:
      operationId: listGridServers
      tags: [Grid identity]
      summary: List a user's servers
      security: [{ gridToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/GridUser' }
      responses:
        '200':
          description: The providers of the actor's services, primary ones first.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridServers' } }
        '404': { $ref: '#/components/responses/GridRefused', description: 'There is no such user.' }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /identity/v0/do/lookup/user/threepid:
    post:
      operationId: lookUpGridUser
      tags: [Grid identity]
      summary: Find a user by alias, e-mail address or phone number
      security: [{ gridToken: [] }]
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridLookup' } }
      responses:
        '200':
          description: The user's ID.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridId' } }
        '404': { $ref: '#/components/responses/GridRefused', description: 'There is no such user.' }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /.well-known/grid/client:
    get:
      operationId: getGridDataDiscovery
      tags: [Grid data]
      summary: Find the data API
      responses:
        '200':
          description: The URL that `/data/client` is added to.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridDataDiscovery' } }
        '304': { $ref: '#/components/responses/NotModified' }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/versions:
    get:
      operationId: getGridDataVersions
      tags: [Grid data]
      summary: List the versions of the data API
      responses:
        '200':
          description: The versions.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridVersions' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0:
    get:
      operationId: pingGridData
      tags: [Grid data]
      summary: Check that version 0 is served
      responses:
        '200':
          description: An empty object.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridEmpty' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/sync:
    get:
      operationId: syncGrid
      tags: [Grid data]
      summary: Get what is new in the caller's channels
      security: [{ roomToken: [] }]
      parameters:
        - {
            name: since,
            in: query,
            description: An earlier next_batch.,
            schema: { type: string, maxLength: 1024 },
          }
        - {
            name: timeout,
            in: query,
            description: 'Milliseconds to wait, of which 30000 count.',
            schema: { type: integer, minimum: 0 },
          }
        - { name: full_state, in: query, schema: { type: boolean } }
      responses:
        '200':
          description: The channels that have news.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridSync' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/do/create/channel:
    post:
      operationId: createGridChannel
      tags: [Grid data]
      summary: Create a channel
      security: [{ roomToken: [] }]
      requestBody:
        content:
          application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridNewChannel' } }
      responses:
        '200':
          description: The channel's ID.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridId' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/channels/{channel}/timelines/events:
    get:
      operationId: listGridEvents
      tags: [Grid data]
      summary: Page through a channel's events
      description: >-
        A world-readable channel needs no token.
      security: [{ roomToken: [] }, {}]
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
        - { $ref: '#/components/parameters/GridFrom' }
        - { $ref: '#/components/parameters/GridDirection' }
        - { $ref: '#/components/parameters/GridLimit' }
      responses:
        '200':
          description: One page. The first has the newest events.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridTimeline' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/channels/{channel}/timelines/events/{txnId}:
    post:
      operationId: sendGridEvent
      tags: [Grid data]
      summary: Send an event
      description: >-
        A session's repeated `txnId` sends nothing new. The content may hold a `p2.signature`.
      security: [{ roomToken: [] }]
      x-max-bytes: 262144
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
        - { name: txnId, in: path, required: true, schema: { type: string, maxLength: 200 } }
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridNewEvent' } }
      responses:
        '200':
          description: The event's ID.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridId' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/channels/{channel}/timelines/states:
    get:
      operationId: listGridStates
      tags: [Grid data]
      summary: Page through a channel's state events
      description: >-
        A world-readable channel needs no token.
      security: [{ roomToken: [] }, {}]
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
        - { $ref: '#/components/parameters/GridFrom' }
        - { $ref: '#/components/parameters/GridDirection' }
        - { $ref: '#/components/parameters/GridLimit' }
      responses:
        '200':
          description: One page. The first has the newest events.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridTimeline' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/channels/{channel}/dags/events:
    get:
      operationId: getGridEventDag
      tags: [Grid data]
      summary: Get the newest events with their links
      description: >-
        A world-readable channel needs no token.
      security: [{ roomToken: [] }, {}]
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
      responses:
        '200':
          description: Up to 50 events, newest first, and those of them that none follows.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridDag' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }
    put:
      operationId: putGridDagEvent
      tags: [Grid data]
      summary: Send an event in full, which no Matrix homeserver takes
      security: [{ roomToken: [] }]
      x-body: stream
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
      responses:
        '501': { $ref: '#/components/responses/GridFailed', description: 'Always.' }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/channels/{channel}/dags/states:
    get:
      operationId: getGridStateDag
      tags: [Grid data]
      summary: Get the current state
      description: >-
        A world-readable channel needs no token.
      security: [{ roomToken: [] }, {}]
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
      responses:
        '200':
          description: The state events that none has replaced.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridDag' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/channels/{channel}/do:
    get:
      operationId: listGridActions
      tags: [Grid data]
      summary: List the actions
      security: [{ roomToken: [] }, {}]
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
      responses:
        '200':
          description: The actions.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridActions' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/channels/{channel}/do/invite:
    put:
      operationId: inviteToGridChannel
      tags: [Grid data]
      summary: Invite the user in user_id
      security: [{ roomToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
      requestBody:
        content:
          application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridAction' } }
      responses:
        '200':
          description: The channel's ID.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridId' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/channels/{channel}/do/join:
    put:
      operationId: joinGridChannel
      tags: [Grid data]
      summary: Join a channel
      security: [{ roomToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
      requestBody:
        content:
          application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridAction' } }
      responses:
        '200':
          description: The channel's ID.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridId' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/channels/{channel}/do/subscribe:
    put:
      operationId: subscribeToGridChannel
      tags: [Grid data]
      summary: Follow a channel in sync
      description: >-
        Matrix syncs only to members, so this joins the channel.
      security: [{ roomToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
      requestBody:
        content:
          application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridAction' } }
      responses:
        '200':
          description: The channel's ID.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridId' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/channels/{channel}/do/leave:
    put:
      operationId: leaveGridChannel
      tags: [Grid data]
      summary: Leave a channel, or remove or unban the user in user_id
      security: [{ roomToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
      requestBody:
        content:
          application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridAction' } }
      responses:
        '200':
          description: The channel's ID.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridId' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

  /data/client/v0/channels/{channel}/do/ban:
    put:
      operationId: banFromGridChannel
      tags: [Grid data]
      summary: Ban the user in user_id
      security: [{ roomToken: [] }]
      parameters:
        - { $ref: '#/components/parameters/GridChannel' }
      requestBody:
        content:
          application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridAction' } }
      responses:
        '200':
          description: The channel's ID.
          content:
            application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridId' } }
        4XX: { $ref: '#/components/responses/GridRefused' }
        5XX: { $ref: '#/components/responses/GridFailed' }

components:
  securitySchemes:
    gridToken:
      type: http
      scheme: bearer
      description: A token from Grid login, or the session token of an actor who is registered here.

  parameters:
    GridUser:
      { name: id, in: path, required: true, schema: { $ref: 'schemas/grid.json#/$defs/GridReference' } }
    GridChannel:
      name: channel
      in: path
      required: true
      description: An ID or an alias, with its `#` written as `%23`.
      schema: { $ref: 'schemas/grid.json#/$defs/GridReference' }
    GridFrom:
      name: from
      in: query
      description: The `end` of a page, or a token of a sync.
      schema: { type: string, maxLength: 1024 }
    GridDirection:
      { name: dir, in: query, description: Backwards or forwards., schema: { enum: [b, f], default: b } }
    GridLimit: { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 1000, default: 20 } }

  responses:
    GridRefused:
      description: >-
        The request is malformed (400), has no good credentials (401), is not allowed (403), names nothing
        (404), is too large (413) or comes too often (429).
      content:
        application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridError' } }
    GridFailed:
      description: The homeserver failed (502), is not configured (503) or is too slow (504).
      content:
        application/json: { schema: { $ref: 'schemas/grid.json#/$defs/GridError' } }
