import { KeyType, readKey, type NoteKey } from '../tlog/note.js';
import { baseUrl, listOf, setting } from './kinds.js';

/** A verifier has to read sixteen signatures on a note, and the log's own is one. */
const MAX_WITNESSES = 15;

export interface WitnessAddress {
  key: NoteKey;
  /** What comes before `/add-checkpoint`. */
  url: string;
}

function keyOf(text: string, type: number, advice: string): NoteKey {
  try {
    return readKey(text, type);
  } catch {
    throw new Error(advice);
  }
}

function witness(item: string): WitnessAddress {
  const [, key = '', url = ''] = /^(\S+?)(?:\s*=\s*|\s+)(https?:\S+)$/i.exec(item) ?? [];
  const advice =
    "write a witness's whole key and its URL as name+ID+base64=url, with commas between witnesses";
  return { key: keyOf(key, KeyType.cosignature, advice), url: baseUrl(url).replace(/\/add-checkpoint$/, '') };
}

function witnesses(value: string): WitnessAddress[] {
  const named = listOf(witness)(value);
  if (named.length > MAX_WITNESSES) throw new Error(`name at most ${MAX_WITNESSES} witnesses`);
  if (new Set(named.map(({ key }) => key.name)).size < named.length)
    throw new Error('name each witness once');
  return named;
}

const log = (item: string): NoteKey =>
  keyOf(item, KeyType.signature, "list logs' whole keys as name+ID+base64, with commas between");

export const transparencySettings = {
  logWitnesses: setting(
    'key=url,…: the witnesses that are asked to cosign the transparency log',
    witnesses,
    [],
  ),
  witnessFor: setting('the keys of the transparency logs that this server cosigns', listOf(log), []),
};
