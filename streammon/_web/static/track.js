// How good have the forecasts been?
import { answerView } from "./answers.js";

export const trackView = () => answerView("track-record", "Track record");
