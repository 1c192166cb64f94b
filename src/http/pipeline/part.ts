import type { Home } from '../../core/home.js';
import type { Api } from './api.js';

/** What each part of the server is handed. */
export interface Site {
  home: Home;
  /** The address that clients use, with no slash at its end. */
  publicUrl: string;
}

/** One protocol or feature, as the server mounts and stops it. */
export interface Part {
  apis: Api[];
  /** Called when the server begins to stop, while the store is still open. */
  close?(): Promise<void>;
}
