import { rate } from './notation.js';

export const sessionsRates = {
  rotations: rate('certificates for this session', '300 + 1/min'),
  refusalRecords: rate('records of refused CSRs for this actor', '20 + 6/min'),
  crlDownloads: rate('downloads of the CRL', '60 + 60/min'),
  challenges: rate('challenges', '200 + 120/min'),
  keyTrials: rate('key trials', '200 + 120/min'),
  foreignLookups: rate('look-ups of foreign actors', '300 + 300/min'),
  certificateNotices: rate('notices of a changed certificate', '30 + 10/min'),
};
