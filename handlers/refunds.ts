import { defineHandlers, stripe } from "hookyard";

/** In the currency's smallest unit, such as cents. */
const LARGE_AMOUNT = 50_000;

export default defineHandlers((app) => {
  const refund = stripe.event("refund.created");

  // A held update waits, through restarts, until someone posts a verdict to /leases/<id>/resolve.
  app.authorize(refund, ({ update }) => {
    const { amount, currency } = update.payload.data.object;
    return amount < LARGE_AMOUNT
      ? { decision: "grant" }
      : { decision: "hold", reason: `a refund of ${amount} in ${currency}` };
  });

  app.on(refund, ({ update, log }) => {
    log.info({ refund: update.payload.data.object.id }, "a refund was admitted");
  });
});
