import { invalid } from '../../base/errors.js';
import { decodeText } from '../../pki/bytes.js';
import { parseFid } from '../../pki/fid.js';
import { writeHashes } from '../../tlog/proofs.js';
import type { Site } from '../pipeline/part.js';
import { serialOf, type P2Handlers } from './wire.js';

export function transparencyRoutes({
  home,
}: Site<'cosigning' | 'foreignLogs' | 'ownLog' | 'witness'>): P2Handlers {
  const { ownLog, cosigning, foreignLogs, witness } = home;
  const limitProofs = home.context.limiter('logProofs');

  return {
    getLogKeys: async () => ({ body: await ownLog.keysNote() }),
    getLogCheckpoint: async () => ({ body: await ownLog.checkpoint() }),
    getWitnessedCheckpoint: async () => ({ body: await cosigning.witnessed() }),

    async getLogTile({ input }) {
      const body = Buffer.from(await ownLog.tile(input.path));
      // Caches must revalidate: after a restore, another tile takes the same path.
      return { body, headers: { 'Content-Type': 'application/octet-stream' }, cacheable: true };
    },

    async getInclusionProof({ input, address }) {
      limitProofs(address);
      return { body: await ownLog.proof(serialOf(input.serial)) };
    },

    async getConsistencyProof({ input, address }) {
      limitProofs(address);
      return { body: writeHashes(await ownLog.consistency(input.from, input.to)) };
    },

    async getLoggedCertificate({ input }) {
      return { json: await ownLog.certificate(parseFid(input.fid), serialOf(input.serial)) };
    },

    async compareCheckpoints({ caller, input }) {
      return { json: { checkpoints: await foreignLogs.compare(caller, input.checkpoint) } };
    },

    async addWitnessCheckpoint({ body }) {
      const text = decodeText(body);
      if (text === undefined) throw invalid('MALFORMED_LOG', 'The request to a witness is text in UTF-8.');
      const verdict = await witness.addCheckpoint(text);
      if (verdict.outcome === 'cosigned') return { body: verdict.cosignature };
      if (verdict.outcome === 'other size')
        return { status: 409, body: `${verdict.size}\n`, headers: { 'Content-Type': 'text/x.tlog.size' } };
      return {
        status: 422,
        body: 'The proof does not lead from the last cosigned checkpoint to this one.\n',
      };
    },

    getWitnessCheckpoint: async ({ input }) => ({ body: await witness.lastCheckpoint(input.originHash) }),
  };
}
