<?xml version="1.0" encoding="UTF-8"?>
<Siri xmlns="http://www.siri.org.uk/siri" version="2.0">
  <ServiceDelivery>
    <ResponseTimestamp>2025-03-03T08:09:00+01:00</ResponseTimestamp>
    <EstimatedTimetableDelivery version="2.0">
      <EstimatedJourneyVersionFrame>
        <EstimatedVehicleJourney>
          <DatedVehicleJourneyRef>r1</DatedVehicleJourneyRef>
          <RecordedCalls>
            <RecordedCall>
              <StopPointRef>N1</StopPointRef>
              <AimedDepartureTime>2025-03-03T08:00:00+01:00</AimedDepartureTime>
              <ActualDepartureTime>2025-03-03T08:08:00+01:00</ActualDepartureTime>
            </RecordedCall>
          </RecordedCalls>
          <EstimatedCalls>
            <EstimatedCall>
              <StopPointRef>M</StopPointRef>
              <AimedArrivalTime>2025-03-03T08:09:00+01:00</AimedArrivalTime>
              <ExpectedArrivalTime>2025-03-03T08:16:30+01:00</ExpectedArrivalTime>
              <AimedDepartureTime>2025-03-03T08:10:00+01:00</AimedDepartureTime>
              <ExpectedDepartureTime>2025-03-03T08:17:00+01:00</ExpectedDepartureTime>
            </EstimatedCall>
          </EstimatedCalls>
        </EstimatedVehicleJourney>
      </EstimatedJourneyVersionFrame>
    </EstimatedTimetableDelivery>
  </ServiceDelivery>
</Siri>
