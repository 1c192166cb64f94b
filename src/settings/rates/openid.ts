export const openidRates = {};
