paths:
  /metrics:
    get:
      operationId: getMetrics
      tags: [Server]
      summary: Get this node's metrics
      description: The answer is 404 unless CANTUS_METRICS_TOKEN is set.
      security: [metricsToken: []]
      responses:
        '200':
          description: In the text format of Prometheus.
          content:
            text/plain:
              schema: { type: string }
        4XX: { $ref: '#/components/responses/Refused' }
        5XX: { $ref: '#/components/responses/Failed' }

components:
  securitySchemes:
    metricsToken: { type: http, scheme: bearer, description: The value of CANTUS_METRICS_TOKEN. }
