import { Server } from '../client/index.js';

/** The server that sent this page. Every page lies directly under its base URL. */
export const homeServer = (): Promise<Server> => Server.at(new URL('.', location.href).href);
