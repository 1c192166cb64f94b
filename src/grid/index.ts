import type { Part, Site } from '../http/kit/part.js';
import type { Matrix } from '../matrix/index.js';

export const createGridAndRooms: (site: Site, matrix: Matrix) => Part = () => ({ apis: [] });
