export const recoveryRates = {};
