import { pino, type Logger } from 'pino';

export type { Logger };

/** JSON lines on standard error, which leaves standard output to what a command prints. */
export function createLogger(level: string): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    pino.destination({ fd: 2, sync: true }),
  );
}
