paths:
  /:
    get:
      operationId: getFrontPage
      tags: [Pages]
      summary: Show the front page
      responses:
        '200': { $ref: '#/components/responses/Page' }
        '304': { $ref: '#/components/responses/NotModified' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /account:
    get:
      operationId: getAccountPage
      tags: [Pages]
      summary: Show the account page
      responses:
        '200': { $ref: '#/components/responses/Page' }
        '304': { $ref: '#/components/responses/NotModified' }
        '308': { $ref: '#/components/responses/PageWithoutSlash' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /admin:
    get:
      operationId: getAdminPage
      tags: [Pages]
      summary: Show the administration page
      responses:
        '200': { $ref: '#/components/responses/Page' }
        '304': { $ref: '#/components/responses/NotModified' }
        '308': { $ref: '#/components/responses/PageWithoutSlash' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /reference:
    get:
      operationId: getReferencePage
      tags: [Pages]
      summary: Show the API reference
      responses:
        '200': { $ref: '#/components/responses/Page' }
        '304': { $ref: '#/components/responses/NotModified' }
        '308': { $ref: '#/components/responses/PageWithoutSlash' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

  /assets/{file}:
    get:
      operationId: getPageAsset
      tags: [Pages]
      summary: Get a file that the pages load
      description: The names change between versions.
      parameters:
        - { name: file, in: path, required: true, schema: { type: string, maxLength: 128 } }
      responses:
        '200':
          description: The file.
          content:
            text/javascript: { schema: { type: string } }
            text/css: { schema: { type: string } }
            text/plain: { schema: { type: string } }
            image/svg+xml: { schema: { type: string } }
        '304': { $ref: '#/components/responses/NotModified' }
        '404': { $ref: '#/components/responses/Refused', description: 'There is no such file.' }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

components:
  responses:
    Page:
      description: A page for a browser.
      headers:
        Content-Security-Policy: { required: true, schema: { type: string } }
      content:
        text/html: { schema: { type: string } }
    PageWithoutSlash:
      description: The path ends in a slash, under which the page's relative links would not work.
      headers:
        Location: { required: true, schema: { type: string } }
