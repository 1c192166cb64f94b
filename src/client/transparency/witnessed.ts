import { badPeer } from '../../base/errors.js';
import { readCheckpoint, signedCheckpoint, type Checkpoint } from '../../tlog/checkpoint.js';
import { readNote, signatureBy, type NoteKey } from '../../tlog/note.js';
import { blaming, type Place } from '../connection/discovery.js';
import { verifySignature } from '../keys/keys.js';
import { textFromLog, verifierOf } from './transparency.js';

const ATTEMPTS = 10;
const PAUSE_MS = 500;

/** Demands that this witness has cosigned the history of `checkpoint`, all of it, and gives the time of its word. */
export function demandWitness(home: Place, checkpoint: Checkpoint, witness: NoteKey): Promise<number> {
  return blaming(home.url, async () => {
    for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
      for (const path of ['witnessed', 'checkpoint']) {
        const note = await textFromLog(home, path);
        if (note === undefined) continue;
        const { origin, size } = readCheckpoint(note);
        const cosignature = await signatureBy(readNote(note), witness, verifySignature);
        if (!cosignature || origin !== checkpoint.origin || size < checkpoint.size) continue;
        const view = await verifierOf(home).compare(note);
        // The comparison passes over a checkpoint that the log did not sign.
        if (view && (await signedCheckpoint(note, view.keys.log, verifySignature))) return cosignature.time;
      }
      // An honest witness is a moment behind.
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    }
    throw badPeer(
      'NOT_WITNESSED',
      `${witness.name} has not cosigned the log that ${home.domain} shows here. Either the witness is down or is not asked, or others are shown another history. Ask the operators of both.`,
    );
  });
}
