import { expect, test } from 'vitest';
import { logIn, signUp } from '../support/actors.js';
import { AUTH } from '../support/http.js';
import { startCantus } from '../support/servers.js';
import { answer, expectOnlyText, logInOn, MARKUP, press, rowWith, sees, useBrowser } from './support.js';

const open = useBrowser();

test('the audit lists other devices, and a person accepts one and reports another', async () => {
  const server = await startCantus();
  const laptop = await signUp(server);
  const thief = await logIn(server, 'alice', MARKUP);
  const page = await open(server, '/account#audit');
  await logInOn(page, 'alice');
  await sees(page, 'is independent of it');
  await expectOnlyText(rowWith(page, thief.serial));

  await press(page, `It is mine: ${laptop.serial}`);
  await rowWith(page, laptop.serial).waitFor({ state: 'detached' });
  await press(page, `Report: ${thief.serial}`);
  await answer(page, 'Report');
  await sees(rowWith(page, thief.serial), 'key compromised');
  expect((await thief.get(`${AUTH}/whoami`)).status).toBe(401);

  await server.home.ownLog.restart('command');
  await page.reload();
  await sees(page, 'started a new transparency log');
  expect(await page.locator('tbody tr').count()).toBe(1);
});
