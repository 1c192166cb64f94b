import { publicUrlOf, type Settings } from './index.js';

/** As `publicUrlOf`, with https where the server itself speaks TLS. */
export function addressOf(settings: Settings, port: number): string {
  const url = publicUrlOf(settings, port);
  return settings.tlsCert && !settings.publicUrl ? url.replace(/^http:/, 'https:') : url;
}
