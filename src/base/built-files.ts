import path from 'node:path';

/** A file of dist/. The path is the same whether this module runs from src/, from dist/ or in the command's bundle. */
export function builtFile(name: string): string {
  return path.join(import.meta.dirname, '../../dist', name);
}
