import { rate } from './notation.js';

export const sessionsRates = {
  rotations: rate('rotations of this actor', '300 + 1/min'),
  rotationsReserve: rate("rotations of a session while its actor's are used up", '3 + 1/hour'),
  newSessions: rate('new sessions of this actor', '300 + 1/min'),
  newSessionsReserve: rate("logins with one password while the actor's are used up", '3 + 1/hour'),
  recordsOfActor: rate('visits, reports or steps of a move by this actor', '300 + 1/min'),
  recordsFromAddress: rate('visits, reports or steps of a move from this address', '1000 + 10/min'),
  recordsOfDomain: rate("visits, reports or steps of a move by this domain's actors", '3000 + 10/min'),
  recordsReserve: rate("visits, reports or steps of a move while the domain's are used up", '10 + 1/hour'),
  refusalRecords: rate('records of refused CSRs for this actor', '20 + 6/min'),
  stamps: rate('stamps for this session', '1000 + 600/min'),
  crlDownloads: rate('downloads of the CRL', '60 + 60/min'),
  challenges: rate('challenges', '200 + 120/min'),
  keyTrials: rate('key trials', '200 + 120/min'),
  foreignLookups: rate('look-ups of foreign actors', '300 + 300/min'),
  certificateNotices: rate('notices of a changed certificate', '30 + 10/min'),
};
