import { PASSWORD } from '../../support/actors.js';
import { AUTH } from '../../support/http.js';
import { channelPath, CLIENT, gridId, gridLogIn, IDENTITY, matrixLogIn } from '../../support/rooms.js';
import { accepted } from './support.js';

export async function fillRooms(server, alice, ask) {
  const grid = await gridLogIn(server, 'alice');
  await accepted(alice.put(`${CLIENT}/rooms/!r:localhost/send/m.room.message/1`, { json: {} }));
  const state = { type: 'test.state', scope: '', content: {} };
  await accepted(grid.post(`${channelPath(gridId('#', 'r@localhost'))}/timelines/events/1`, { json: state }));
  const matrix = await matrixLogIn(server, 'alice', { device_id: 'PHONE' });

  // A single sign-on that waits for its confirmation.
  const body = `${new URLSearchParams({ name: 'alice', password: PASSWORD })}`;
  const query = { redirectUrl: 'https://chat.test/' };
  await accepted(
    server.post('/_matrix/cantus/login', { query, body, headers: { 'sec-fetch-site': 'same-origin' } }),
  );

  ask(alice, `${AUTH}/room-logins`);
  ask(grid, `${IDENTITY}/identifier/`);
  return { matrixToken: matrix.token };
}
