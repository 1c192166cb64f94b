/** Whoever may change the server: the operator at the command line, or an administrator with their factor. */
export interface Agent {
  readonly agent: string;
}

export const OPERATOR: Agent = { agent: 'command' };
