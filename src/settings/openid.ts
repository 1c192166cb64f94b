import { onOff, setting } from './kinds.js';

export const openidSettings = {
  oidc: setting('be an OpenID Connect provider: on or off', onOff, true),
  oidcRegistration: setting(
    'let any application register itself for OpenID Connect: on or off',
    onOff,
    false,
  ),
};
