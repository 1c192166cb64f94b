import { onOff, setting } from './kinds.js';

export const matrixSettings = {
  matrixKeys: setting("publish this server's Matrix keys: on or off", onOff, true),
};
