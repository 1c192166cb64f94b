import type { Command } from 'commander';

export const addClientCommands: (program: Command) => void = () => undefined;
