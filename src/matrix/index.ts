import type { Part, Site } from '../http/kit/part.js';

export type Matrix = Part;

export const createMatrix: (site: Site) => Matrix = () => ({ apis: [] });
