import type { Command } from 'commander';

export const addOperationCommands: (program: Command) => void = () => undefined;
