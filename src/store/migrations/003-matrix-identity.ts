import type { Migration } from './ddl.js';

export const matrixIdentity: Migration = () => [];
