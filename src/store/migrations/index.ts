import { homeServer } from './001-home-server.js';
import type { Migration } from './ddl.js';

/** A database's schema version is the number of these that it has had. Add only at the end. */
export const migrations: Migration[] = [homeServer];
