/** The gateway's opcodes (polyproto, section 3.2.1.2). The server and the client share them. */
export const Op = {
  heartbeat: 0,
  hello: 1,
  identify: 2,
  newSession: 3,
  invalidation: 4,
  resume: 5,
  serverCertificateChange: 6,
  heartbeatAck: 7,
  serviceChannel: 8,
  serviceChannelAck: 9,
  resumed: 10,
  heartbeatRequest: 11,
} as const;

/** The gateway's close codes (section 3.2.5), after WebSocket's own for a server that stops. */
export const Close = {
  goingAway: 1001,
  unknownError: 4000,
  unknownOpcode: 4001,
  invalidPayload: 4002,
  notAuthenticated: 4003,
  invalidAuthentication: 4004,
  alreadyAuthenticated: 4005,
  invalidSequence: 4007,
  rateLimited: 4008,
  timeout: 4009,
  unresumable: 4010,
} as const;
