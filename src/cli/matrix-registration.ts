import type { Command } from 'commander';

export const addRegistrationCommand: (matrix: Command) => void = () => undefined;
