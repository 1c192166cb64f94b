import type { Store } from '../../store/store.js';

/** What the adapter needs of the server's context. */
export interface Keeping {
  /** The homeserver's `server_name` too. */
  domain: string;
  store: Store;
  vault: {
    seal(secret: Uint8Array, purpose: string): Buffer;
    open(sealed: Buffer, purpose: string): Buffer;
    fingerprint(text: string): string;
  };
}
