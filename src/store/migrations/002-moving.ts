import type { Migration } from './ddl.js';

export const moving: Migration = () => [];
