import type { Home } from './core/home.js';
import { createGridAndRooms } from './grid/index.js';
import { createApp } from './http/app.js';
import { Gateway } from './http/gateway/gateway.js';
import { Listener } from './http/listener.js';
import { polyprotoApi } from './http/p2/api.js';
import { createPages } from './http/pages.js';
import { createMatrix } from './matrix/index.js';
import { openHome, type Surroundings } from './open-home.js';
import { publicUrlOf, type Settings } from './settings/index.js';

export interface RunningServer {
  /** Where this machine reaches it. */
  url: string;
  publicUrl: string;
  /** Whether this start made the data. */
  created: boolean;
  home: Home;
  close(): Promise<void>;
}

/** Builds the server from its settings, hands each part what it needs, and starts it. */
export async function startServer(
  settings: Settings,
  surroundings: Surroundings = {},
): Promise<RunningServer> {
  const { home, created } = await openHome(settings, { ...surroundings, create: true });
  const listener = await Listener.open(settings).catch(async (error: unknown) => {
    await home.close();
    throw error;
  });
  const publicUrl = publicUrlOf(settings, listener.port);
  const gateway = new Gateway(home);
  const site = { home, publicUrl };
  const matrix = createMatrix(site);
  const parts = [matrix, createGridAndRooms(site, matrix), createPages(site)];
  listener.serve(
    createApp(home.context, publicUrl, [polyprotoApi(site), ...parts.flatMap(({ apis }) => apis)]),
  );
  listener.server.on('upgrade', (req, socket, head) => gateway.upgrade(req, socket, head));
  home.upkeep.start();
  return {
    url: listener.url,
    publicUrl,
    created,
    home,
    async close() {
      await Promise.all([gateway.close(), listener.drain(), ...parts.map(async (part) => part.close?.())]);
      await home.close();
    },
  };
}
