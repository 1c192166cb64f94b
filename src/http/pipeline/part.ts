import type { Home, Parts } from '../../core/home.js';
import type { Api } from './api.js';

/** What a group of routes is handed: the parts of the home server that it names, and no others. */
export interface Site<Used extends keyof Home = never> {
  home: Parts<Used>;
  /** The address that clients use, with no slash at its end. */
  publicUrl: string;
}

/** One protocol or feature, as the server mounts and stops it. */
export interface Part {
  apis: Api[];
  /** Called when the server begins to stop, while the store is still open. */
  close?(): Promise<void>;
}
