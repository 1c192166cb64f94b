import type { Part, Site } from './kit/part.js';

export const createPages: (site: Site) => Part = () => ({ apis: [] });
