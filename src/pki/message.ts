import { utf8 } from './bytes.js';

/**
 * The bytes that an actor signs for a message. The first line keeps a message's signature from ever
 * being the answer to a challenge, a CSR or a certificate, none of which can start with it.
 */
export function messageBytes(content: string): Uint8Array {
  return utf8(`polyproto-message-v1\n${content}`);
}
