import { invalid } from '../../base/errors.js';
import type { Schemas } from '../../generated/types.js';
import { parseFid, type Fid } from '../../pki/fid.js';
import { frameOf, noticeMessage } from '../gateway/messages.js';
import type { Reply } from '../pipeline/api.js';
import type { Site } from '../pipeline/part.js';
import { documentOf } from './sessions.js';
import {
  completionOf,
  CORE,
  dialectOf,
  separatorOf,
  stringReply,
  u64,
  type P2Call,
  type P2Handlers,
} from './wire.js';

function proverOf({ fid }: Schemas['KeyTrialCompleted']): Fid {
  if (fid === undefined) throw invalid('INVALID_INPUT', 'The key trial names no fid.');
  return parseFid(fid);
}

export function federationRoutes(site: Site<'abuse' | 'sessionEvents' | 'trials' | 'visitors'>): P2Handlers {
  const { trials, visitors, sessionEvents, abuse, context } = site.home;

  async function challenge({
    caller,
    address,
    req,
  }: P2Call<'getChallenge'>): Promise<Reply<Schemas['KeyTrial']>> {
    const dialect = dialectOf(req, site);
    const { trial, expires } = await trials.issue({ caller, address });
    return { json: { challenge: trial, trial, expires: u64(expires, dialect) } };
  }

  return {
    getChallenge: challenge,
    getKeyTrial: challenge,

    async logInForeign({ input, caller, address, req }) {
      return stringReply(
        req,
        await visitors.logIn(proverOf(input), completionOf(input), { caller, address }),
      );
    },

    async updateForeignCertificate({ caller, body }) {
      await visitors.certificateChanged(caller, documentOf(body));
      return { status: 201 };
    },

    getGatewayUrl({ req }) {
      // The reference client's socket names no user agent, so the address carries its dialect.
      const query = dialectOf(req, site) === 'beta-strings' ? '?dialect=beta-strings' : '';
      return stringReply(req, `${site.publicUrl.replace(/^http/, 'ws')}${CORE}/gateway${query}`);
    },

    async getEvents({ caller, req }) {
      const dialect = dialectOf(req, site);
      // A HEAD has no body, so it must not count anything as delivered.
      const notices = req.method === 'HEAD' ? [] : await sessionEvents.collect(caller, separatorOf(dialect));
      if (notices.length === 0) return { status: 204 };
      return {
        json: notices.map((notice, index) => frameOf(noticeMessage(notice, dialect), index, dialect)),
      };
    },

    getContact() {
      const { contactMail, contactActor } = context.settings;
      // RFC 2142 names this mailbox for every domain.
      return { json: { mail: contactMail ?? `abuse@${context.domain}`, adminAccount: contactActor } };
    },

    async reportAbuse({ input: { fid, reportText, keyTrial }, caller, address }) {
      const reporter = keyTrial.fid === undefined && caller ? caller.fid : proverOf(keyTrial);
      const report = {
        reported: parseFid(fid),
        text: reportText,
        reporter,
        completion: completionOf(keyTrial),
      };
      await abuse.report(report, { caller, address });
      return { json: { message: "The report has reached this server's administrators." } };
    },
  };
}
