const sdk = await import('matrix-js-sdk').catch((cause) => {
  throw new Error('matrix-js-sdk is not installed. Run .ci/prepare/matrix-client.sh.', { cause });
});
const { logger } = await import('matrix-js-sdk/lib/logger.js');
logger.disableAll();

export const { createClient } = sdk;
