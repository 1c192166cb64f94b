import type { Schemas } from '../generated/types.js';
import { VERSION } from '../version.js';

export const GRID_VERSIONS: Schemas['GridVersions'] = {
  api: ['v0'],
  server: { name: 'Cantus', version: VERSION },
};
