"""The pages of analysts and admins. Each form calls the same function as the API's route."""
