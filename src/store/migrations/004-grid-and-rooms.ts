import type { Migration } from './ddl.js';

export const gridAndRooms: Migration = () => [];
