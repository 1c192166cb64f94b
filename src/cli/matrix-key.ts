import type { Command } from 'commander';

export const addMatrixKeyCommands: (matrix: Command) => void = () => undefined;
